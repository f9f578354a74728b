// The executor judges each input, in C, and marks it with bits of `OUTCOME`. A feedback acts on one
// kind of mark: it stores the input, or tells the campaign about it.
import type { Failure, Find } from '../executor/protocol.js';
import type { Entry } from '../queue/corpus.js';

/** The executor describes a slot only until the next batch begins, so a feedback copies what it keeps. */
export interface Feedback {
  /** Receives each input that the executor marked. `mode` holds the batch's bits of `MODE`. */
  onOutcome(slot: number, outcome: number, finds: readonly Find[], mode: number): void;
  /** Receives a batch's shortest input that has all the features of `entry`, the batch's rival. */
  onSmaller?(slot: number, entry: Entry): void;
  /** Is told after each batch how many of its inputs ran, marked or not. */
  onBatch?(count: number): void;
}

/** The loop reports its results to its owner through this. */
export interface Listener {
  /** The input has joined the corpus. */
  onFind(input: Uint8Array): void;
  /** A shorter input has taken the place of one in the corpus. */
  onShrink(old: Uint8Array, input: Uint8Array): void;
  /** An input crashed, hung or leaked. Its slot in the executor is valid only during the call. */
  onFailure(failure: Failure, reachedNewEdge: boolean, slot: number): void;
  /** A stage has run a batch, whose first `count` slots are valid during the call. */
  onMutants?(count: number): void;
}
