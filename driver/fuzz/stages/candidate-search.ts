// The input-to-state stage's work on one input: trace its comparisons, and run their candidates.
import type { Comparison, ComparisonFilter } from '../executor/protocol.js';
import { replaceBytes, resetDraft } from '../mutators/draft.js';
import { candidatesFor, isCString, significantWidth, type Candidate } from './candidates.js';
import { createComparisonFilters } from './comparison-filter.js';
import type { StageContext } from './stage.js';

const MIN_EFFORT = 128;
const MAX_LEARNED_WORDS = 512;
const MAX_REMEMBERED_OPERANDS = 1 << 16;
const MAX_CHASE_STEPS = 64;
const MAX_CHASES = 4;
/** The most that one more iteration of a comparing loop adds to an input's cost. */
const LOOP_ITERATION_COST = 12;
const PADDING = 16;

export interface CandidateSearch {
  /** Tries up to `effort` candidates for the evaluator's draft, and more while they make progress. */
  search(effort?: number): void;
  /** Adds random bytes to the draft, so that a target that ran out of input makes its next comparison. */
  pad(): void;
}

interface Trace {
  input: Buffer;
  comparisons: Comparison[];
  cost: number;
}

interface Attempt {
  candidate: Candidate;
  comparison: Comparison;
}

/** Whether the comparison may be one iteration of a loop that compares bytes, as `memcmp` does. */
function comparesBytes({ integers, constant, left, right }: Comparison): boolean {
  return integers && !constant && significantWidth(left) === 1 && significantWidth(right) === 1;
}

/** Gives the byte at `at` each value that it was compared with. */
function attemptsAt({ input, comparisons }: Trace, at: number): Attempt[] {
  return comparisons.filter(comparesBytes).flatMap((comparison) => {
    const operands = [comparison.left[0], comparison.right[0]];
    if (!operands.includes(input[at])) return [];
    const added = Uint8Array.from(operands.filter((operand) => operand !== input[at]));
    return [{ candidate: { at, removed: 1, added }, comparison }];
  });
}

/** Returns the operand that came from the program and not from the input, if that can be told. */
function programOperand(comparison: Comparison, input: Buffer): Buffer | undefined {
  const { integers, constant, left, right } = comparison;
  if (integers) return constant ? left.subarray(0, significantWidth(left)) : undefined;
  const foreign = [left, right]
    .map((operand) => (isCString(operand) ? operand.subarray(0, -1) : operand))
    .filter((operand) => !input.includes(operand));
  // If the target transformed its input, neither operand is in it. A literal is usually the second.
  return foreign.at(-1);
}

export function createCandidateSearch({
  evaluator,
  mutatorContext,
  random,
}: StageContext): CandidateSearch {
  const { draft } = evaluator;
  const words = mutatorContext.learnedWords;
  const newFilter = createComparisonFilters(random);
  const timesSeen = new Map<string, number>();

  function learn(word: Buffer): void {
    const index = words.length < MAX_LEARNED_WORDS ? words.length : random.below(words.length);
    words[index] = Uint8Array.from(word);
  }

  /** Sorts rarely seen operands first, since this input is probably the first to reach them. */
  function rank(comparisons: Comparison[], input: Buffer): Comparison[] {
    if (timesSeen.size > MAX_REMEMBERED_OPERANDS) timesSeen.clear();
    const ranked = comparisons.toReversed().map((comparison) => {
      const word = programOperand(comparison, input);
      const key = word ? word.toString('latin1') : `variable ${comparison.left.toString('hex')}`;
      const times = timesSeen.get(key) ?? 0;
      timesSeen.set(key, times + 1);
      if (word && times === 0) learn(word);
      return { comparison, times: word ? times : times + 1 };
    });
    return ranked.sort((a, b) => a.times - b.times).map(({ comparison }) => comparison);
  }

  function apply(input: Buffer, { at, removed, added }: Candidate): boolean {
    resetDraft(draft, input);
    return replaceBytes(draft, at, removed, added);
  }

  /** Runs one batch of candidates, and returns those that took a comparing loop one iteration further. */
  function tryCandidates(trace: Trace, attempts: Iterable<Attempt>, effort: number): Candidate[] {
    if (evaluator.remaining() <= 0) return [];
    const tried: Attempt[] = [];
    for (const attempt of attempts) {
      if (!apply(trace.input, attempt.candidate)) continue;
      tried.push(attempt);
      if (!evaluator.submit() || tried.length >= effort) break;
    }
    evaluator.flush();
    return tried.flatMap(({ candidate, comparison }, slot) => {
      const gain = evaluator.costOf(slot) - trace.cost;
      const isOneByte = candidate.removed === 1 && candidate.added.length === 1;
      return comparesBytes(comparison) && isOneByte && gain > 0 && gain <= LOOP_ITERATION_COST
        ? [candidate]
        : [];
    });
  }

  function traceDraft(isWanted?: ComparisonFilter): Trace {
    const comparisons = evaluator.trace(isWanted);
    const input = Buffer.from(draft.bytes.subarray(0, draft.size));
    return { input, comparisons, cost: evaluator.costOf(0) };
  }

  function* allAttempts({ input, comparisons }: Trace): Generator<Attempt> {
    for (const comparison of rank(comparisons, input)) {
      for (const candidate of candidatesFor(input, comparison, draft.bytes.length, random)) {
        yield { candidate, comparison };
      }
    }
  }

  /** Follows a loop that compares byte by byte. A matching byte raises the cost, but seldom the coverage. */
  function chase(input: Buffer, lead: Candidate | undefined): void {
    for (let step = 0; lead && step < MAX_CHASE_STEPS && evaluator.remaining() > 0; step++) {
      const next = lead.at + 1;
      apply(input, lead);
      if (next === input.length) pad();
      const trace = traceDraft();
      [lead] = tryCandidates(trace, attemptsAt(trace, next), MIN_EFFORT);
      input = trace.input;
    }
  }

  function search(effort = MIN_EFFORT): void {
    if (evaluator.remaining() <= 0) return;
    const trace = traceDraft(newFilter());
    const leads = tryCandidates(trace, allAttempts(trace), Math.max(effort, MIN_EFFORT));
    for (const lead of leads.slice(0, MAX_CHASES)) chase(trace.input, lead);
  }

  function pad(): void {
    const end = Math.min(draft.size + PADDING, draft.limit);
    while (draft.size < end) draft.bytes[draft.size++] = random.below(256);
  }

  return { search, pad };
}
