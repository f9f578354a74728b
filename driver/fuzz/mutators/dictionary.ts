// The dictionary format of libFuzzer and AFL++: one `"word"` or `name="word"` a line.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { UserError } from '../../os/errors.js';
import { attemptRead, listInputs } from '../../os/files.js';
import { withoutWrapping } from '../../text/encoding.js';

const ENTRY = /^([^"]*)"(.*)"$/s;
/** AFL++ grades entries as `name@2="word"`, and loads those up to the level of `FILE@2`. */
const LEVEL = /@(\d+)[ \t=]*$/;
const ESCAPE = /\\(?:x([0-9a-fA-F]{2})|([\\"]))?/g;

const LISTED_LINES = 5;

const PROBLEMS = {
  form: 'is not "word" or name="word", and is skipped',
  escape:
    'has an unknown escape, whose backslash is dropped as in AFL++. Use \\\\, \\" or \\xNN, ' +
    'such as \\x0d\\x0a for \\r\\n',
};

type Warn = (text: string) => void;

/** `path` is only for messages. A bad line is read as AFL++ reads it, and gives a warning. */
export function parseDictionary(
  contents: Buffer,
  path: string,
  level = Infinity,
  warn: Warn = () => {},
): Uint8Array[] {
  // A character for each byte, whatever the words' encoding.
  const whole = withoutWrapping(contents).toString('latin1');
  const lines = whole.split(whole.includes('\n') ? '\n' : '\r');
  const badLines = { form: new Set<number>(), escape: new Set<number>() };
  const words = lines.flatMap((text, index) => {
    const line = text.replace(/^[ \t\v\f]+|[ \t\v\f\r]+$/g, '');
    if (line === '' || line.startsWith('#')) return [];
    const [, name, quoted] = ENTRY.exec(line) ?? [];
    if (quoted === undefined) badLines.form.add(index + 1);
    if (quoted === undefined || Number(LEVEL.exec(name)?.[1] ?? 0) > level) return [];
    const word = quoted.replace(ESCAPE, (_, hex?: string, literal?: string) => {
      if (!hex && !literal) badLines.escape.add(index + 1);
      return hex ? String.fromCharCode(parseInt(hex, 16)) : (literal ?? '');
    });
    return word === '' ? [] : [Uint8Array.from(Buffer.from(word, 'latin1'))];
  });
  // A file that has no word at all is some other kind of file.
  if (words.length === 0 && badLines.form.size > 0)
    throw new UserError(`${path}:${[...badLines.form][0]}: expected "word" or name="word".`);
  for (const kind of ['form', 'escape'] as const) {
    const [first, ...rest] = badLines[kind];
    const listed = rest.slice(0, LISTED_LINES).join(', ');
    const more = rest.length > LISTED_LINES ? ` and ${rest.length - LISTED_LINES} more` : '';
    const others = listed && ` The same holds for line ${listed}${more}.`;
    if (first) warn(`${path}:${first}: this line ${PROBLEMS[kind]}.${others}`);
  }
  return words;
}

/** Reads `FILE`, `FILE@LEVEL`, or a folder in which each file is one word. */
export function readDictionary(name: string, warn: Warn = () => {}): Uint8Array[] {
  const graded = existsSync(name) ? null : /^(.+)@(\d+)$/s.exec(name);
  const path = graded?.[1] ?? name;
  const words = attemptRead(path, () => {
    if (!statSync(path).isDirectory())
      return parseDictionary(readFileSync(path), path, Number(graded?.[2] ?? Infinity), warn);
    const files = listInputs(path).map((file) => Uint8Array.from(readFileSync(file)));
    return files.filter((word) => word.length > 0);
  });
  if (words.length === 0)
    warn(`The dictionary ${name} has no words. Check that it is the right one.`);
  return words;
}
