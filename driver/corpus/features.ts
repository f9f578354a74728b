// Asks the executor for all the features of each input: its edges, and how often it took them.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as yieldToSignals } from 'node:timers/promises';
import { createCanaries } from '../fuzz/canaries.js';
import { openExecutor } from '../fuzz/executor/executor.js';
import { FIND_KIND, OUTCOME } from '../fuzz/executor/protocol.js';
import { attemptRead, readInput } from '../os/files.js';
import type { Target } from '../target/target.js';
import { MAX_INPUT_BYTES } from '../target/values.js';
import type { Candidate } from './cover.js';

export interface InputFeatures extends Candidate {
  path: string;
  /** The kind of failure, if the input did not finish. It then has no features. */
  failure?: string;
}

/** This marks an input that the executor has no room for. The target did not fail on it. */
export const TOO_LONG = 'too-long';

const FEATURES_PER_EDGE = 8;
const INPUTS_BETWEEN_CANARIES = 64;
const NONE = new Uint32Array();

export function countEdges(inputs: Candidate[]): number {
  const edges = new Set<number>();
  for (const { features } of inputs)
    for (const feature of features) edges.add(Math.floor(feature / FEATURES_PER_EDGE));
  return edges.size;
}

export interface FeatureOptions {
  /** Once this returns true, the result holds only the inputs measured so far. */
  shouldStop?: () => boolean;
  /** The inputs share one process, even if one of them spoils it for the rest. */
  keepsRunner?: boolean;
}

export async function collectFeatures(
  target: Target,
  paths: string[],
  scratch: string,
  { shouldStop = () => false, keepsRunner }: FeatureOptions = {},
): Promise<InputFeatures[]> {
  const executor = openExecutor({
    // An input that leaks is still worth keeping.
    target: { ...target, detectLeaks: false, forgetsCoverage: true },
    maxLength: MAX_INPUT_BYTES,
    scratch: join(scratch, 'collectFeatures'),
    shouldStop,
  });
  const canaries = createCanaries(executor);

  function run(input: Uint8Array): Pick<InputFeatures, 'features' | 'failure'> {
    executor.workspace.set(input);
    executor.push(input.length);
    executor.run();
    if (!keepsRunner) canaries.consider(0);
    if (executor.outcome(0) & OUTCOME.failed)
      return { features: NONE, failure: executor.failure(0).kind };
    const finds = (executor.finds().get(0) ?? []).filter(({ kind }) => kind === FIND_KIND.feature);
    return { features: Uint32Array.from(finds, ({ id }) => id) };
  }

  /** Where a group has spoiled the runner, its inputs are measured again one by one. */
  async function measure(group: string[]): Promise<InputFeatures[]> {
    const measured: InputFeatures[] = [];
    for (const path of group) {
      const { size } = attemptRead(path, () => statSync(path));
      if (size > MAX_INPUT_BYTES) measured.push({ path, size, features: NONE, failure: TOO_LONG });
      else measured.push({ path, size, ...run(readInput(path)) });
      await yieldToSignals();
      if (shouldStop()) return measured.slice(0, -1);
    }
    return canaries.mendRunner() && group.length > 1 ? measureInGroups(group, 1) : measured;
  }

  async function measureInGroups(all: string[], atOnce: number): Promise<InputFeatures[]> {
    const measured: InputFeatures[] = [];
    for (let first = 0; first < all.length && !shouldStop(); first += atOnce)
      measured.push(...(await measure(all.slice(first, first + atOnce))));
    return measured;
  }

  try {
    // An empty input runs first, so that a harness's one-time set-up is not credited to a real one.
    if (target.inputMode === 'harness') run(new Uint8Array());
    return await measureInGroups(paths, INPUTS_BETWEEN_CANARIES);
  } finally {
    await executor.close();
  }
}
