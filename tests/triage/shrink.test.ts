import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { shrinkBytes, shrinkList } from '../../driver/triage/minimize/shrink.js';

test('a list shrinks to exactly the items that matter', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.boolean(), { maxLength: 60 }), async (matters) => {
      const needed = [...matters.keys()].filter((index) => matters[index]);
      const judge = async (list: number[]) => needed.every((item) => list.includes(item));
      expect(await shrinkList([...matters.keys()], judge)).toEqual(needed);
    }),
    { seed: 1 },
  ));

test('bytes shrink to the pattern, and those that only hold a place become 0', () =>
  fc.assert(
    fc.asyncProperty(fc.stringMatching(/^[a-z]{0,40}A[a-z]{2}B[a-z]{0,40}$/), async (text) => {
      const judge = async (bytes: Uint8Array) => /A..B/.test(Buffer.from(bytes).toString());
      expect(Buffer.from(await shrinkBytes(Buffer.from(text), judge)).toString()).toBe('A00B');
    }),
    { seed: 1 },
  ));

test('a judge that stops is not asked again, and the result is one that it passed', () =>
  fc.assert(
    fc.asyncProperty(fc.uint8Array({ minLength: 9 }), fc.nat(12), async (input, budget) => {
      const passed = [input];
      const result = await shrinkBytes(input, async (bytes) => {
        expect(budget).toBeGreaterThanOrEqual(0);
        if (budget-- === 0) return null;
        return bytes.length % 3 === 0 && passed.push(bytes) > 0;
      });
      expect(result).toBe(passed.at(-1));
    }),
    { seed: 1 },
  ));
