// The distance stage mutates the inputs that are closest to a goal, and measures their mutants'
// distances. It carries out both bounds guidance and value profiles.
import { MODE } from '../executor/protocol.js';
import { createDistanceFeedback, successorOf, type ClosestInput } from '../feedback/distance.js';
import { createMutantBatch } from './mutation.js';
import type { Stage, StageContext, Turn } from './stage.js';

/** A measured execution is several times slower, so a measured batch is this part of a whole one. */
const BATCH_FRACTION = 1 / 4;
/** One turn in this many measures the mutants of a corpus entry, to find new goals. */
const SURVEY_ODDS = 4;
/** While mutants come closer, a turn goes on for up to this many batches, each at this price in turns. */
const STREAK = { batches: 32, price: 1 / 4 };

export function createDistanceStage(context: StageContext): Stage {
  const { executor, evaluator, scheduler, random } = context;
  const { boundsGuidance } = context.options;
  const runMutants = createMutantBatch(context);
  const feedback = createDistanceFeedback(executor);
  evaluator.addFeedback(feedback);

  function survey(stalled: boolean): void {
    const values = stalled && (!boundsGuidance || random.below(2) === 0);
    if (!values && !boundsGuidance) return;
    const mode = values ? MODE.measureValues : MODE.measureHeadroom;
    runMutants(scheduler.next(), { mode }, BATCH_FRACTION);
  }

  function approach(parent: ClosestInput | undefined, turn: Turn): void {
    for (let left = STREAK.batches; parent && left > 0 && evaluator.remaining() > 0; left--) {
      const mode = parent.mode & (MODE.measureValues | MODE.measureHeadroom);
      runMutants(parent, { mode }, BATCH_FRACTION);
      parent = successorOf(parent);
      if (parent) turn.extend(STREAK.price);
    }
  }

  return {
    run(turn) {
      const closest = random.below(SURVEY_ODDS) > 0 ? feedback.choose(random) : undefined;
      if (closest) approach(closest, turn);
      else survey(turn.stalled);
    },
  };
}
