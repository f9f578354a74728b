// The input-to-state stage gets past comparisons that random mutation would not satisfy. It works on
// each new entry once, and then on an occasional mutant.
import { MODE } from '../executor/protocol.js';
import { resetDraft } from '../mutators/draft.js';
import { mutate } from '../mutators/mutators.js';
import { openBacklog, type Entry } from '../queue/corpus.js';
import { createCandidateSearch } from './candidate-search.js';
import { BATCH_COST } from './mutation.js';
import type { Stage, StageContext } from './stage.js';

/** The candidates for a new entry may cost about this much. */
const ENTRY_COST = 8 * BATCH_COST;
/** One idle turn in this many goes to a mutant, whose checksums and lengths differ from its parent's. */
const MUTANT_ODDS = 32;

export function createInputToStateStage(context: StageContext): Stage | undefined {
  const { executor, evaluator, corpus, scheduler, mutatorContext, random } = context;
  // A target with its own mutator may rely on getting no other inputs.
  if (executor.customModes() & MODE.customMutator) return undefined;
  const { draft } = evaluator;
  const { search, pad } = createCandidateSearch(context);
  const backlog = openBacklog(corpus);

  function searchEntry(entry: Entry): void {
    resetDraft(draft, entry.input);
    search(ENTRY_COST / entry.cost);
    resetDraft(draft, entry.input);
    pad();
    search();
  }

  function searchMutant(entry: Entry): void {
    resetDraft(draft, entry.input);
    mutate(draft, mutatorContext);
    search();
  }

  return {
    run() {
      const entry = backlog.take();
      if (entry) searchEntry(entry);
      else if (random.below(MUTANT_ODDS) === 0) searchMutant(scheduler.next());
    },
  };
}
