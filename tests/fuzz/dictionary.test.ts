import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { parseDictionary } from '../../driver/fuzz/mutators/dictionary.js';
import { projectPath } from '../../driver/os/project.js';

const parse = (text) => parseDictionary(Buffer.from(text), 'words.dict');
const asText = (words) => words.map((word) => Buffer.from(word).toString());

test('names, comments, blank lines, a byte order mark and CRLF are passed over', () => {
  const text = '\ufeff# tokens\r\n\r\n  "a=b"  \r\nname@1 = "say \\"é\\" \\\\"\r\n""\n';
  expect(asText(parse(text))).toEqual(['a=b', 'say "é" \\']);
});

test('any word can be written with escapes', () => {
  const escape = (word) => Buffer.from(word).toString('hex').replace(/../g, '\\x$&');
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ minLength: 1 })), (words) => {
      expect(parse(words.map((word) => `"${escape(word)}"`).join('\n'))).toEqual(words);
    }),
    { seed: 1 },
  );
});

test.each([
  ['bare', [], /^words.dict:2: .* is skipped/],
  ['"open', [], /^words.dict:2: .* is skipped/],
  ['"\\r\\n"', ['rn'], /^words.dict:2: .* unknown escape/],
  ['"\\x4"\n"\\q"', ['x4', 'q'], /^words.dict:2: .* unknown escape.* line 3\.$/],
])('%s is read as AFL++ reads it, with a warning', (line, words, message) => {
  const warnings = [];
  const text = Buffer.from(`"fine"\n${line}`);
  const read = parseDictionary(text, 'words.dict', Infinity, (it) => warnings.push(it));
  expect([asText(read), warnings]).toEqual([['fine', ...words], [expect.stringMatching(message)]]);
});

test('a file without any word is refused, with its line', () => {
  expect(() => parse('# words\nbare\n')).toThrow(/^words.dict:2: expected "word"/);
});

test('the JSON dictionary parses', () => {
  expect(asText(parse(readFileSync(projectPath('corpora/json.dict'))))).toContain('\\u00e9');
});
