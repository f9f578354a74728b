// The stage scheduler decides which stage runs next, from the rates and shares in the table.
import type { RateRow, ShareRow, Stage, StageContext, StageRow, Turn } from './stage.js';

/** Progress has stalled when this many executions, and this part of all, brought no new edge. */
const STALL = { execs: 20_000, part: 1 / 4 };
/** A stage's past cost and finds count half after the loop has spent this much more. */
const HALF_LIFE = 200_000_000;

export interface StageScheduler {
  /** Gives one turn to the stage that is due. */
  runNext(): void;
}

interface RateAccount extends RateRow {
  stage: Stage;
  /** The turns that the stage has earned and not used. */
  credit: number;
}

interface ShareAccount extends ShareRow {
  stage: Stage;
  /** What the stage has lately spent, and how many of its inputs reached a new edge. */
  cost: number;
  finds: number;
}

/** One find is added, so that a stage that has found nothing still has a yield above 0. */
function yieldOf({ finds, cost }: ShareAccount): number {
  return (finds + 1) / cost;
}

function isDue(account: ShareAccount, all: readonly ShareAccount[]): boolean {
  if (account.share === 'rest') return true;
  let totalYield = 0;
  let totalCost = 0;
  for (const other of all) {
    totalYield += yieldOf(other);
    totalCost += other.cost;
  }
  const { least, most } = account.share;
  const share = Math.min(Math.max(yieldOf(account) / totalYield, least), most);
  return account.cost <= share * totalCost;
}

function record(
  account: ShareAccount,
  all: readonly ShareAccount[],
  cost: number,
  finds: number,
): void {
  // The cost is capped, or one batch that hangs would erase the history and outweigh what follows.
  const weight = Math.min(cost, HALF_LIFE / 4);
  const fading = 0.5 ** (weight / HALF_LIFE);
  for (const other of all) {
    other.cost *= fading;
    other.finds *= fading;
  }
  account.cost += weight;
  account.finds += finds;
}

export function createStageScheduler(
  rows: readonly StageRow[],
  context: StageContext,
): StageScheduler {
  const { evaluator } = context;
  const byRate: RateAccount[] = [];
  const byShare: ShareAccount[] = [];
  for (const row of rows) {
    const stage = row.create(context);
    if (!stage) continue;
    if ('rate' in row) byRate.push({ ...row, stage, credit: 0 });
    else byShare.push({ ...row, stage, cost: 1, finds: 0 });
  }
  if (byShare.length === 0 || byShare.find(({ share }) => share === 'rest') !== byShare.at(-1))
    throw new Error("The last stage with a share, and no other, must have the share 'rest'.");

  let running: RateAccount | undefined;
  const turn = {
    stalled: false as boolean,
    extend(turns: number): void {
      if (running) running.credit -= turns;
    },
  } satisfies Turn;

  /** Returns whether the stage ran any input. */
  function runByRate(account: RateAccount): boolean {
    const { execs } = evaluator;
    account.credit--;
    running = account;
    account.stage.run(turn);
    running = undefined;
    return evaluator.execs > execs;
  }

  /** Returns whether the stage ran any input. */
  function runByShare(account: ShareAccount): boolean {
    const { execs, totals } = evaluator;
    const { cost, newEdges } = totals;
    account.stage.run(turn);
    const ran = evaluator.execs - execs;
    if (ran === 0) return false;
    const overhead = account.overhead ? account.overhead.turn + account.overhead.exec * ran : 0;
    record(account, byShare, totals.cost - cost + overhead, totals.newEdges - newEdges);
    return true;
  }

  return {
    runNext() {
      const idle = evaluator.execs - evaluator.last.newEdge;
      turn.stalled = idle > Math.max(STALL.execs, STALL.part * evaluator.execs);
      for (const account of byRate) if (account.credit >= 1 && runByRate(account)) return;
      for (const account of byRate)
        account.credit += turn.stalled ? account.rate.stalled : account.rate.usual;
      for (const account of byShare) if (isDue(account, byShare) && runByShare(account)) return;
    },
  };
}
