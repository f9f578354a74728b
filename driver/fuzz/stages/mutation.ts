// The mutation stage runs a batch of one entry's mutants, made by our mutators or the target's own.
import type { Batch } from '../executor/executor.js';
import { MAX_BATCH, MODE } from '../executor/protocol.js';
import { resetDraft } from '../mutators/draft.js';
import { mutate } from '../mutators/mutators.js';
import { charge, type Entry, type Parent } from '../queue/corpus.js';
import type { Stage, StageContext } from './stage.js';

/** A batch should cost this much, a millisecond or two, so that its round trip is negligible. */
export const BATCH_COST = 1_000_000;
const MIN_BATCH = 4;
/** A batch ends early when it costs this many times what it should. */
const OVERRUN = 3;
const CUSTOM_CROSS_OVER_ODDS = 4;

/** Makes and runs mutants of `parent`. A `fraction` below 1 asks for that part of a whole batch. */
export type MutantBatch = (parent: Parent, batch: Batch<Entry>, fraction?: number) => void;

export function createMutantBatch({
  executor,
  evaluator,
  mutatorContext,
  random,
}: StageContext): MutantBatch {
  const { draft } = evaluator;
  const customModes = executor.customModes();

  function chooseCustomMode(): number {
    const crosses =
      customModes & MODE.customCrossOver && random.below(CUSTOM_CROSS_OVER_ODDS) === 0;
    return crosses ? MODE.customCrossOver : customModes & MODE.customMutator;
  }

  return (parent, batch, fraction = 1) => {
    const custom = chooseCustomMode();
    if (custom === MODE.customMutator) {
      // LLVMFuzzerMutate takes operands from the last log of comparisons, so trace the parent.
      resetDraft(draft, parent.input);
      evaluator.trace(() => false);
      if (evaluator.remaining() <= 0) return;
    }
    const wanted = Math.max(MIN_BATCH, fraction * Math.min(MAX_BATCH, BATCH_COST / parent.cost));
    let count = 0;
    do {
      resetDraft(draft, parent.input);
      if (!custom) mutate(draft, mutatorContext);
    } while (evaluator.submit(custom !== 0) && ++count < wanted);

    if (custom === MODE.customCrossOver) resetDraft(draft, random.pick(mutatorContext.inputs));
    const before = evaluator.execs;
    const cost = evaluator.flush({
      ...batch,
      mode: (batch.mode ?? 0) | custom,
      budget: OVERRUN * fraction * BATCH_COST,
      custom: custom ? { seed: random.below(2 ** 31), partnerSize: draft.size } : undefined,
    });
    charge(parent, cost, evaluator.execs - before);
  };
}

export function createMutationStage(context: StageContext): Stage {
  const runMutants = createMutantBatch(context);
  return {
    run() {
      const entry = context.scheduler.next();
      runMutants(entry, { rival: entry });
    },
  };
}
