// The messages between a campaign and the threads of its jobs.
import type { InputCounts } from '../../fuzz/executor/counts.js';
import type { Failure } from '../../fuzz/executor/protocol.js';
import type { Switches } from '../../target/options.js';
import type { Target } from '../../target/target.js';
import type { Trial } from '../../triage/replay/recorder.js';

/**
 * Indices into the flags that all threads share. They exist because a busy job reads no messages.
 */
export const FLAG = { stop: 0, samplesInTriage: 1, count: 2 } as const;

export interface JobSettings {
  target: Target;
  seed: string;
  runs: number;
  seconds: number;
  maxLength: number;
  stopOnCrash: boolean;
  switches: Switches<'loop'>;
  dictionary: Uint8Array[];
  seeds: Uint8Array[];
  /** Whether to send parcels of mutants for the second build. */
  sendsMutants: boolean;
  scratch: string;
  flags: Int32Array;
}

export interface Progress {
  execs: number;
  seconds: number;
  /** How many edges have been reached, and how many the target has. */
  edges: number;
  allEdges: number;
  /** The seeds have not all been run, so `edges` is too low. */
  isLoading: boolean;
  /** How often the target has overwritten the shared memory. */
  corruptions: number;
  counts: InputCounts;
  /** The target's own mutator takes the place of ours. */
  hasCustomMutator?: boolean;
  /** How many inputs a cluster's workers have run in the second build. */
  checkedExecs?: number;
}

/** A failing input to be replayed. */
export interface Sample extends Pick<Failure, 'signature' | 'kind' | 'frames'> {
  input: Uint8Array;
  /** The inputs that the same process ran before it, oldest first. */
  history: Uint8Array[];
  /** The number of the allocation that was made to fail. */
  failedAllocation?: number;
  seconds: number;
  /** This is 1, or 0 if the failure has been counted already. */
  hits: number;
  /** It reached a new edge or went further, so it may tell more than its signature does. */
  isNovel: boolean;
}

export function trialOf({
  input,
  failedAllocation: number,
}: Pick<Sample, 'input' | 'failedAllocation'>): Trial {
  return { input, failing: number ? { number } : undefined };
}

/** Inputs for the second build, end to end. Threads would pass on many small arrays slowly. */
export interface Parcel {
  data: Uint8Array;
  sizes: Uint32Array;
  /** For mutants, the cost that the checker has earned since the last parcel. It runs no more. */
  credit?: number;
}

export function packInputs(inputs: Uint8Array[]): Parcel {
  const sizes = Uint32Array.from(inputs, ({ length }) => length);
  // A small Buffer shares its memory with others, all of which would be posted with it.
  return { data: new Uint8Array(Buffer.concat(inputs)), sizes };
}

export function unpackInputs({ data, sizes }: Parcel): Uint8Array[] {
  let end = 0;
  return Array.from(sizes, (size) => data.subarray(end, (end += size)));
}

/** A job sends these. The campaign sends back only other jobs' finds, each as a Uint8Array. */
export type JobMessage =
  | { type: 'find'; input: Uint8Array }
  | { type: 'shrink'; old: Uint8Array; input: Uint8Array }
  | { type: 'sample'; sample: Sample }
  | { type: 'mutants'; parcel: Parcel }
  /**
   * `hits` counts, by signature, the failures since the last such message that were not sampled.
   */
  | { type: 'progress'; progress: Progress; hits: Map<number, number> }
  | { type: 'refusal'; reason: string };
