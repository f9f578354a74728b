import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createDraft, resetDraft } from '../../driver/fuzz/mutators/draft.js';
import { mutate, MUTATORS } from '../../driver/fuzz/mutators/mutators.js';
import { createRandom } from '../../driver/fuzz/mutators/random.js';
import * as text from '../../driver/fuzz/mutators/text.js';

const bytes = fc.uint8Array({ maxLength: 40 });
const scene = fc.record({
  input: bytes,
  room: fc.integer({ min: 0, max: 40 }),
  seed: fc.string(),
  inputs: fc.array(bytes, { maxLength: 3 }),
  words: fc.array(bytes, { maxLength: 3 }),
});

/** `stale` is what an earlier input left in the workspace. */
function play(mutator, { input, room, seed, inputs, words }, stale = 0) {
  const draft = createDraft(new Uint8Array(200).fill(stale));
  resetDraft(draft, input);
  const limit = (draft.limit = Math.max(1, input.length + room));
  const applied = mutator(draft, {
    random: createRandom(seed),
    inputs,
    words,
    learnedWords: words,
    literals: words,
    lengthLimit: 64,
  });
  return {
    applied,
    limit,
    output: draft.bytes.slice(0, draft.size),
    rest: draft.bytes.slice(limit),
  };
}

const mutators = [...MUTATORS.map(({ mutator }) => mutator), mutate];

describe.each(mutators.map((mutator) => [mutator.name, mutator]))('%s', (_, mutator) => {
  test('keeps to the limit, changes nothing if it declines, and depends on the seed alone', () => {
    fc.assert(
      fc.property(scene, (given) => {
        const { applied, limit, output, rest } = play(mutator, given);
        expect(output.length).toBeLessThanOrEqual(limit);
        expect(rest.some(Boolean)).toBe(false);
        if (applied === false) expect(output).toEqual(given.input);
        expect(play(mutator, given, 0xaa).output).toEqual(output);
      }),
      { seed: 1, numRuns: 150 },
    );
  });

  test('makes varied inputs', () => {
    const input = Uint8Array.from(Buffer.from('width=1280;height=720'));
    const given = {
      input,
      room: 30,
      inputs: [Buffer.from('depth=8')],
      words: [Buffer.from('key'), Buffer.from('on')],
    };
    const outputs = Array.from({ length: 100 }, (_, seed) =>
      play(mutator, { ...given, seed: String(seed) }).output.join(),
    );
    expect(new Set(outputs).size).toBeGreaterThan(8);
  });
});

const TOKENS = ['if', 'name', '42', '+', ';'];
const { phrase } = fc.letrec((tie) => ({
  phrase: fc.array(tie('item'), { minLength: 1, maxLength: 3 }).map((items) => items.join(' ')),
  item: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(...TOKENS),
    tie('phrase').map((inner) => `(${inner})`),
  ),
}));

describe.each(Object.entries(text))('%s', (_, mutator) => {
  const words = [Buffer.from('if')];

  test('keeps tokens whole and brackets balanced', () => {
    const property = fc.property(phrase, phrase, fc.string(), (own, other, seed) => {
      const given = {
        input: Buffer.from(own),
        inputs: [Buffer.from(other)],
        room: 40,
        seed,
        words,
      };
      fc.pre(own.length <= 160);
      const output = Buffer.from(play(mutator, given).output).toString();
      expect(TOKENS).toEqual(expect.arrayContaining(output.match(/\w+/g) ?? []));
      expect(output.split('(').length).toBe(output.split(')').length);
    });
    fc.assert(property, { seed: 1 });
  });

  test('leaves binary data alone', () => {
    const binary = fc.uint8Array({ min: 128, maxLength: 40 });
    const property = fc.property(binary, fc.string(), (input, seed) => {
      expect(play(mutator, { input, inputs: words, room: 40, seed, words }).applied).toBe(false);
    });
    fc.assert(property, { seed: 1 });
  });
});
