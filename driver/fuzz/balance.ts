// Splits effort between mutating and solving, by the new edges that each has lately found for it.

export type Activity = 'mutate' | 'solve';

const SOLVING_SHARE = { least: 1 / 12, most: 1 / 2 };
/** What happened this much cost ago counts half. */
const HALF_LIFE = 200_000_000;

export interface Balance {
  /** Whether solving has had less than its share. */
  owesSolving(): boolean;
  record(activity: Activity, cost: number, finds: number): void;
}

export function createBalance(): Balance {
  const recent = { mutate: { cost: 1, finds: 0 }, solve: { cost: 1, finds: 0 } };
  // Every activity is taken to be about to find something, so that neither yield is ever 0.
  const yieldOf = (activity: Activity): number =>
    (recent[activity].finds + 1) / recent[activity].cost;
  return {
    owesSolving() {
      const earned = yieldOf('solve') / (yieldOf('solve') + yieldOf('mutate'));
      const share = Math.min(Math.max(earned, SOLVING_SHARE.least), SOLVING_SHARE.most);
      return recent.solve.cost <= share * (recent.solve.cost + recent.mutate.cost);
    },
    record(activity, cost, finds) {
      // One batch that hangs must not wipe out the past, and then weigh for ever.
      const weight = Math.min(cost, HALF_LIFE / 4);
      const fading = 0.5 ** (weight / HALF_LIFE);
      for (const tally of [recent.mutate, recent.solve]) {
        tally.cost *= fading;
        tally.finds *= fading;
      }
      recent[activity].cost += weight;
      recent[activity].finds += finds;
    },
  };
}
