import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createDraft, resetDraft } from '../../driver/fuzz/mutators/draft.js';
import { mutate, MUTATORS } from '../../driver/fuzz/mutators/mutators.js';
import { createRandom } from '../../driver/fuzz/mutators/random.js';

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
    const given = { input, room: 30, inputs: [Buffer.from('depth')], words: [Buffer.from('key')] };
    const outputs = Array.from({ length: 100 }, (_, seed) =>
      play(mutator, { ...given, seed: String(seed) }).output.join(),
    );
    expect(new Set(outputs).size).toBeGreaterThan(8);
  });
});
