// One run of `cup-fuzz`: any number of campaigns, which take turns.
import { openCampaign, type Campaign, type CampaignOptions } from './campaign.js';
import { createSchedule } from './schedule.js';

/** How long the end of a run waits for minimising. A later run takes up what is left. */
const GRACE_MS = 5000;

export interface Budget {
  seed: number;
  /** The limit on executions applies to each target. */
  runs: number;
  /** The limit on time applies to all targets together. Either limit may be Infinity. */
  seconds: number;
  stopOnCrash: boolean;
  signal: AbortSignal;
}

/**
 * Builds every target before `task` starts, so that a mistake shows while the user is still there.
 */
export async function withCampaigns<Result>(
  all: CampaignOptions[],
  task: (campaigns: Campaign[]) => Promise<Result>,
): Promise<Result> {
  const campaigns: Campaign[] = [];
  try {
    for (const options of all) campaigns.push(await openCampaign(options));
    return await task(campaigns);
  } finally {
    for (const campaign of campaigns) await campaign.close();
  }
}

export async function fuzzInTurns(campaigns: Campaign[], budget: Budget): Promise<void> {
  const schedule = createSchedule(campaigns.length, budget.seconds);
  const runsLeft = campaigns.map(() => budget.runs);
  let endedAtBug = false;
  for (let count = 0, turn; !budget.signal.aborted && (turn = schedule.next()); count++) {
    const { index, seconds } = turn;
    const seed = count === 0 ? String(budget.seed) : `${budget.seed}.${count}`;
    const outcome = await campaigns[index].fuzz({ seed, seconds, runs: runsLeft[index] });
    endedAtBug = budget.stopOnCrash && outcome.hasCrashed;
    if (endedAtBug) break;
    runsLeft[index] -= outcome.execs;
    const isDone = runsLeft[index] <= 0;
    schedule.record(
      index,
      isDone ? outcome.seconds : Math.max(outcome.seconds, seconds),
      outcome.madeProgress,
    );
    if (isDone) schedule.retire(index);
  }
  for (const campaign of campaigns) await campaign.finishChecking(endedAtBug);
  const deadline = performance.now() + GRACE_MS;
  for (const campaign of campaigns) await campaign.finish(deadline - performance.now(), endedAtBug);
}
