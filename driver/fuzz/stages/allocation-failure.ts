// The allocation stage runs corpus entries with one allocation failing. The executor chooses an
// allocation whose stack has not failed yet, and each new entry runs until it has no such stack left.
import { REQUEST } from '../executor/annex.js';
import { resetDraft } from '../mutators/draft.js';
import { openBacklog, type Entry } from '../queue/corpus.js';
import type { Stage, StageContext } from './stage.js';

/** Each execution takes a new process, so a turn has few. */
const MAX_EXECS = 16;
/** One idle turn in this many fails an allocation by chance, since a stack's other callers differ. */
const CHANCE_ODDS = 2;

export function createAllocationStage(context: StageContext): Stage | undefined {
  const { executor, evaluator, corpus, scheduler, random } = context;
  if (!executor.failsAllocations) return undefined;
  const { annex } = executor;
  const backlog = openBacklog(corpus);
  /** How many allocations each entry made in its longest run. */
  const counts = new WeakMap<Entry, number>();
  let unfinished: Entry[] = [];

  /** A `number` of 0 leaves the choice to the executor. Returns the entries in which none failed. */
  function run(entries: Entry[], number = 0): Set<Entry> {
    for (const [slot, { input }] of entries.entries()) {
      resetDraft(evaluator.draft, input);
      annex.chooseAllocation(slot, number);
      if (!evaluator.submitUnchanged()) break;
    }
    const { execs } = evaluator;
    evaluator.flush({ request: REQUEST.failAllocations });
    const finished = new Set<Entry>();
    for (const [slot, entry] of entries.slice(0, evaluator.execs - execs).entries()) {
      const allocation = annex.allocation(slot);
      counts.set(entry, Math.max(counts.get(entry) ?? 0, allocation.count));
      if (allocation.number === 0) finished.add(entry);
    }
    return finished;
  }

  return {
    run() {
      // An entry that has had one new stack is likely to have more.
      const entries = [...unfinished];
      for (let entry; unfinished.length < MAX_EXECS / 2 && (entry = backlog.take());)
        unfinished.push(entry);
      const repeats = Math.floor((MAX_EXECS - unfinished.length) / entries.length);
      const batch = [...unfinished, ...entries.flatMap((it) => Array<Entry>(repeats).fill(it))];
      if (batch.length > 0) {
        const finished = run(batch);
        unfinished = unfinished.filter((entry) => !finished.has(entry));
      } else if (random.below(CHANCE_ODDS) === 0) {
        const entry = scheduler.next();
        const count = counts.get(entry);
        if (count !== 0) run([entry], count && 1 + random.below(count));
      }
    },
  };
}
