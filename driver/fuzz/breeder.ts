// Runs one batch of a parent's mutants, made by our mutators or by the target's own.
import { charge, type Entry, type Parent } from './corpus.js';
import type { Batch } from './executor/executor.js';
import { MAX_BATCH, MODE } from './executor/protocol.js';
import { resetDraft } from './mutators/draft.js';
import { mutate, type Material } from './mutators/mutators.js';
import type { Runner } from './runner.js';

/** What a batch of mutants should cost: a millisecond or two, which hides the round trip. */
export const BATCH_COST = 1_000_000;
const MIN_BATCH = 4;
/** A batch ends early when it costs this many times what it should. */
const OVERRUN = 3;
const CUSTOM_CROSS_OVER_ODDS = 4;

/** `fraction` is of a whole batch. */
export type Breeder = (parent: Parent, batch: Batch<Entry>, fraction?: number) => void;

export function createBreeder(runner: Runner, material: Material, customModes: number): Breeder {
  const { draft } = runner;
  const { random } = material;

  function chooseCustomMode(): number {
    const crosses =
      customModes & MODE.customCrossOver && random.below(CUSTOM_CROSS_OVER_ODDS) === 0;
    return crosses ? MODE.customCrossOver : customModes & MODE.customMutator;
  }

  return (parent, batch, fraction = 1) => {
    const custom = chooseCustomMode();
    if (custom === MODE.customMutator) {
      // LLVMFuzzerMutate draws on the last log of comparisons.
      resetDraft(draft, parent.input);
      runner.trace(() => false);
      if (runner.remaining() <= 0) return;
    }
    const wanted = Math.max(MIN_BATCH, fraction * Math.min(MAX_BATCH, BATCH_COST / parent.cost));
    let count = 0;
    do {
      resetDraft(draft, parent.input);
      if (!custom) mutate(draft, material);
    } while (runner.submit(custom !== 0) && ++count < wanted);

    if (custom === MODE.customCrossOver) resetDraft(draft, random.pick(material.inputs));
    const before = runner.execs;
    const cost = runner.flush({
      ...batch,
      mode: (batch.mode ?? 0) | custom,
      budget: OVERRUN * fraction * BATCH_COST,
      custom: custom ? { seed: random.below(2 ** 31), partnerSize: draft.size } : undefined,
    });
    charge(parent, cost, runner.execs - before);
  };
}
