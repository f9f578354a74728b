// The dictionary format of libFuzzer and AFL++: one `"word"` or `name="word"` a line.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { UserError } from '../../os/errors.js';
import { attemptRead, listInputs } from '../../os/files.js';
import { withoutWrapping } from '../../text/encoding.js';

const ENTRY = /^([^"]*)"(.*)"$/s;
/** AFL++ grades entries as `name@2="word"`, and loads those up to the level of `FILE@2`. */
const LEVEL = /@(\d+)[ \t=]*$/;
const ESCAPE = /\\(?:x([0-9a-fA-F]{2})|([\\"]))?/g;

/** `path` is only for messages. */
export function parseDictionary(contents: Buffer, path: string, level = Infinity): Uint8Array[] {
  // A character for each byte, whatever the words' encoding.
  const whole = withoutWrapping(contents).toString('latin1');
  const lines = whole.split(whole.includes('\n') ? '\n' : '\r');
  return lines.flatMap((text, index) => {
    const fail = (problem: string): never => {
      throw new UserError(`${path}:${index + 1}: ${problem}`);
    };
    const line = text.replace(/^[ \t]+|[ \t\r]+$/g, '');
    if (line === '' || line.startsWith('#')) return [];
    const [, name, quoted] = ENTRY.exec(line) ?? fail('expected "word" or name="word".');
    if (Number(LEVEL.exec(name)?.[1] ?? 0) > level) return [];
    const word = quoted.replace(ESCAPE, (_, hex?: string, literal?: string) =>
      hex
        ? String.fromCharCode(parseInt(hex, 16))
        : (literal ?? fail('unknown escape. Use \\\\, \\" or \\xNN.')),
    );
    return word === '' ? [] : [Uint8Array.from(Buffer.from(word, 'latin1'))];
  });
}

/** Reads `FILE`, `FILE@LEVEL`, or a folder in which each file is one word. */
export function readDictionary(name: string): Uint8Array[] {
  const graded = existsSync(name) ? null : /^(.+)@(\d+)$/s.exec(name);
  const path = graded?.[1] ?? name;
  return attemptRead(path, () => {
    if (!statSync(path).isDirectory())
      return parseDictionary(readFileSync(path), path, Number(graded?.[2] ?? Infinity));
    const words = listInputs(path).map((file) => Uint8Array.from(readFileSync(file)));
    return words.filter((word) => word.length > 0);
  });
}
