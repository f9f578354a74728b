import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { chooseCover } from '../../driver/corpus/cover.js';
import { readDictionary } from '../../driver/fuzz/mutators/dictionary.js';
import { useWorkspace } from './command.js';

const { path, write } = useWorkspace();
const wordsOf = (name) => readDictionary(path(name)).map((word) => Buffer.from(word).toString());

test('a cover has every feature, and no input that it could do without', () => {
  const features = fc.uniqueArray(fc.nat(20)).map((list) => Uint32Array.from(list));
  const candidates = fc.array(fc.record({ size: fc.nat(9), features }));
  const count = (inputs) => new Set(inputs.flatMap((input) => [...input.features])).size;
  fc.assert(
    fc.property(candidates, candidates, (offered, some) => {
      const held = some.slice(0, 1);
      const chosen = chooseCover(offered, held);
      const all = count([...offered, ...held]);
      expect(count([...chosen, ...held])).toBe(all);
      for (const index of chosen.keys())
        expect(count([...chosen.toSpliced(index, 1), ...held])).toBeLessThan(all);
    }),
    { seed: 1 },
  );
});

test("AFL++'s levels limit a dictionary only when one is asked for", () => {
  write('graded.dict', 'plain "a@9"\none@1="b"\ntwo@2 = "c"\n');
  expect(wordsOf('graded.dict')).toEqual(['a@9', 'b', 'c']);
  expect(wordsOf('graded.dict@1')).toEqual(['a@9', 'b']);
});

test('in a folder, each file is one word', () => {
  write('words/a', '"\\x\n');
  write('words/empty', '');
  expect(wordsOf('words')).toEqual(['"\\x\n']);
});

test('a dictionary may be UTF-16, or have bare carriage returns', () => {
  write('wide.dict', Buffer.from('\ufeff"é"\r\n"b"\r\n', 'utf16le'));
  write('returns.dict', '"é"\r"b"\r');
  for (const name of ['wide.dict', 'returns.dict']) expect(wordsOf(name)).toEqual(['é', 'b']);
});
