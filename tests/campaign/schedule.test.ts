import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createSchedule } from '../../driver/campaign/schedule.js';
import { extendHistory } from '../../driver/store/state.js';

function share(progresses: boolean[], total: number) {
  const schedule = createSchedule(progresses.length, total);
  const spent = progresses.map(() => 0);
  for (let turn; (turn = schedule.next());) {
    spent[turn.index] += turn.seconds;
    schedule.record(turn.index, turn.seconds, progresses[turn.index]);
  }
  return spent;
}

test('every target gets a turn, and together they get all the time', () => {
  const progresses = fc.array(fc.boolean(), { minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(progresses, fc.integer({ min: 1, max: 100_000 }), (progress, total) => {
      const spent = share(progress, total);
      expect(Math.min(...spent)).toBeGreaterThan(0);
      expect(spent.reduce((sum, seconds) => sum + seconds)).toBeCloseTo(total);
    }),
    { seed: 1 },
  );
});

test('over a night, a target that makes progress gets most, and a spent one is still tried', () => {
  const [spent, eager] = share([false, true], 8 * 3600);
  expect(eager / spent).toBeGreaterThan(6);
  expect(spent).toBeGreaterThan(1800);
});

test("a night's history stays small, spans it all, and has no large gap", () => {
  let history = [];
  for (let seconds = 0.5; seconds <= 30_000; seconds += 0.5)
    history = extendHistory(history, { seconds, execs: 0, edges: 0 });
  expect(history.length).toBeLessThanOrEqual(258);
  expect([history[0].seconds, history.at(-1).seconds]).toEqual([0.5, 30_000]);
  expect(
    Math.max(...history.slice(1).map(({ seconds }, at) => seconds - history[at].seconds)),
  ).toBeLessThan((3 * 30_000) / 256);
});
