// The coverage feedback adds inputs with new features to the corpus, and shortens its entries.
import type { Executor } from '../executor/executor.js';
import { FIND_KIND, OUTCOME } from '../executor/protocol.js';
import { addEntry, replaceInput, type Corpus } from '../queue/corpus.js';
import type { Feedback, Listener } from './feedback.js';

export function createCoverageFeedback(
  executor: Executor,
  corpus: Corpus,
  listener: Listener,
): Feedback {
  return {
    onOutcome(slot, outcome, finds) {
      if (!(outcome & OUTCOME.keep)) return;
      const input = executor.input(slot);
      const features = finds.filter(({ kind }) => kind === FIND_KIND.feature).map(({ id }) => id);
      const newEdge = (outcome & OUTCOME.newEdge) !== 0;
      addEntry(corpus, { input, cost: executor.cost(slot), features }, newEdge);
      features.forEach(executor.secure);
      listener.onFind(input);
    },
    onSmaller(slot, entry) {
      const input = executor.input(slot);
      listener.onShrink(entry.input, input);
      replaceInput(corpus, entry, input);
    },
  };
}
