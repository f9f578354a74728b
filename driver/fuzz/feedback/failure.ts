// The failure feedback reports inputs that crashed, hung or leaked. LibAFL calls it the objective.
import type { Executor } from '../executor/executor.js';
import { OUTCOME } from '../executor/protocol.js';
import type { Feedback, Listener } from './feedback.js';

export function createFailureFeedback(executor: Executor, listener: Listener): Feedback {
  return {
    onOutcome(slot, outcome) {
      if (!(outcome & OUTCOME.failed)) return;
      listener.onFailure(executor.failure(slot), (outcome & OUTCOME.newEdge) !== 0, slot);
    },
  };
}
