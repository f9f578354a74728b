// The dictionary format of libFuzzer and AFL++: one `"word"` or `name="word"` a line.
import { UserError } from '../errors.js';

const ENTRY = /^(?:[^"=]*=)?[ \t]*"(.*)"$/s;
const ESCAPE = /\\(?:x([0-9a-fA-F]{2})|([\\"]))?/g;

/** `path` is only for messages. */
export function parseDictionary(contents: Buffer, path: string): Uint8Array[] {
  // Latin-1 keeps each byte as it is, whatever the words' encoding.
  const lines = contents
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .split('\n');
  return lines.flatMap((text, index) => {
    const fail = (problem: string): never => {
      throw new UserError(`${path}:${index + 1}: ${problem}`);
    };
    const line = text.replace(/^[ \t]+|[ \t\r]+$/g, '');
    if (line === '' || line.startsWith('#')) return [];
    const quoted = ENTRY.exec(line)?.[1] ?? fail('expected "word" or name="word".');
    const word = quoted.replace(ESCAPE, (_, hex?: string, literal?: string) =>
      hex
        ? String.fromCharCode(parseInt(hex, 16))
        : (literal ?? fail('unknown escape. Use \\\\, \\" or \\xNN.')),
    );
    return word === '' ? [] : [Uint8Array.from(Buffer.from(word, 'latin1'))];
  });
}
