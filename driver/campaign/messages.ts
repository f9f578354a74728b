// What passes between a campaign and its worker threads.
import type { Failure } from '../fuzz/protocol.js';
import type { Target } from '../fuzz/target.js';

/** Indices into the flags that all threads share; a busy worker reads no messages. */
export const FLAG = { stop: 0, samplesInTriage: 1, count: 2 } as const;

export interface WorkerSettings {
  target: Target;
  seed: string;
  runs: number;
  seconds: number;
  maxLength: number;
  stopOnCrash: boolean;
  boundsGuidance: boolean;
  dictionary: Uint8Array[];
  seeds: Uint8Array[];
  scratchPrefix: string;
  flags: Int32Array;
}

export interface Progress {
  execs: number;
  edges: number;
  seconds: number;
}

/** A failing input to be replayed. It counts as one hit. */
export interface Sample extends Failure {
  input: Uint8Array;
  seconds: number;
  /** It went where no input had, so it may be another bug than its signature says. */
  reachedNewEdge: boolean;
}

/** From a worker. The campaign sends back only other workers' finds, each as a Uint8Array. */
export type WorkerMessage =
  | { type: 'find'; input: Uint8Array }
  | { type: 'shrink'; old: Uint8Array; input: Uint8Array }
  | { type: 'sample'; sample: Sample }
  /** `hits` counts, by signature, the failures since the last such message that were not sampled. */
  | { type: 'progress'; progress: Progress; hits: Map<number, number> }
  | { type: 'refusal'; reason: string };
