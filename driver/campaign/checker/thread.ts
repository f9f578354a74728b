// The entry point of the checker's thread, which runs parcels of inputs through the second build.
import { parentPort, workerData } from 'node:worker_threads';
import { createCanaries } from '../../fuzz/canaries.js';
import { openExecutor, type Executor } from '../../fuzz/executor/executor.js';
import { OUTCOME } from '../../fuzz/executor/protocol.js';
import { UserError } from '../../os/errors.js';
import { MAX_INPUT_BYTES } from '../../target/values.js';
import { UNINITIALIZED, completeKind } from '../../triage/bugs/kinds.js';
import { unpackInputs, type Parcel } from '../jobs/messages.js';
import { chargeFor } from '../jobs/mutants.js';
import { createSampler } from '../jobs/sampler.js';
import type { CheckerSettings, Receipt } from './checker.js';

/** A batch ends at this cost, or sooner if the credit does. */
const BATCH_COST = 10_000_000;
const PARCELS_BETWEEN_TIDYING = 64;

const { target, scratch, stop } = workerData as CheckerSettings;
const port = parentPort!;
const shouldStop = (): boolean => Atomics.load(stop, 0) !== 0;

function createRunner(executor: Executor): (parcel: Parcel) => Receipt {
  const sampler = createSampler(executor);
  const signatures = new Set<number>();
  const canaries = createCanaries(executor);
  let [credit, spent, parcels] = [0, 0, 0];

  function judge(slot: number, samples: Receipt['samples']): void {
    const failure = executor.outcome(slot) & OUTCOME.failed ? executor.failure(slot) : undefined;
    // All other failures are for the fast build to find, which describes them better.
    const isUse = failure && completeKind(failure.kind) === UNINITIALIZED;
    // A new use ends its process, but only once, and a short run must not pay all it has for that.
    if (!isUse || signatures.has(failure.signature)) credit -= chargeFor(executor.cost(slot));
    if (!isUse) return;
    signatures.add(failure.signature);
    const sample = sampler.consider({ ...failure, kind: UNINITIALIZED }, false, slot);
    if (sample) samples.push(sample);
  }

  return (parcel) => {
    const inputs = unpackInputs(parcel);
    const allowance = (): number => (parcel.credit === undefined ? Infinity : credit);
    const samples: Receipt['samples'] = [];
    let execs = 0;
    credit += parcel.credit ?? 0;
    while (execs < inputs.length && allowance() > 0 && !shouldStop()) {
      let next = execs;
      do executor.workspace.set(inputs[next]);
      while (executor.push(inputs[next].length) && ++next < inputs.length);
      const ran = executor.run({ budget: Math.ceil(Math.min(allowance(), BATCH_COST)) });
      for (let slot = 0; slot < ran; slot++) {
        judge(slot, samples);
        canaries.consider(slot);
        spent += executor.cost(slot);
      }
      if (canaries.comeDue(spent)) canaries.mendRunner();
      execs += ran;
    }
    if (++parcels % PARCELS_BETWEEN_TIDYING === 0) executor.tidy();
    return { execs, samples, hits: sampler.takeHits() };
  };
}

let executor: Executor | undefined;
let run: ReturnType<typeof createRunner> | undefined;

async function end(refusal?: string): Promise<void> {
  if (refusal) port.postMessage(refusal);
  port.close();
  await executor?.close();
}

port.on('message', (parcel: Parcel | null) => {
  if (!parcel) return void end();
  try {
    executor ??= openExecutor({ target, scratch, shouldStop, maxLength: MAX_INPUT_BYTES });
    port.postMessage((run ??= createRunner(executor))(parcel));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    void end(error.message);
  }
});
