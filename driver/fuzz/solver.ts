// Gets past comparisons that chance would not: traces an input, and tries the patches that follow.
import type { Comparison, ComparisonFilter } from './executor/protocol.js';
import { createFamiliarity } from './familiarity.js';
import { replaceBytes, resetDraft } from './mutators/draft.js';
import type { Random } from './mutators/random.js';
import { isCString, patchesFor, significantWidth, type Patch } from './patches.js';
import type { Runner } from './runner.js';

const MIN_EFFORT = 128;
const MAX_LEARNED_WORDS = 512;
const MAX_REMEMBERED_OPERANDS = 1 << 16;
const MAX_CHASE_STEPS = 64;
const MAX_CHASES = 4;
/** The most that one more turn of a comparing loop adds to an input's cost. */
const LOOP_TURN_COST = 12;
const PADDING = 16;

export interface Solver {
  /** Constants that the target has compared with. */
  readonly words: readonly Uint8Array[];
  /** Tries up to `effort` patches of the runner's draft, and more while they make headway. */
  solve(effort?: number): void;
  /** Adds random bytes to the draft. A target that ran out of input then shows what it wants next. */
  pad(): void;
}

interface Trace {
  input: Buffer;
  comparisons: Comparison[];
  cost: number;
}

interface Attempt {
  patch: Patch;
  comparison: Comparison;
}

/** Whether it may be a turn of a loop like `memcmp`'s. */
function comparesBytes({ integers, constant, left, right }: Comparison): boolean {
  return integers && !constant && significantWidth(left) === 1 && significantWidth(right) === 1;
}

/** Gives the byte at `at` each value that it was compared with. */
function attemptsAt({ input, comparisons }: Trace, at: number): Attempt[] {
  return comparisons.filter(comparesBytes).flatMap((comparison) => {
    const operands = [comparison.left[0], comparison.right[0]];
    if (!operands.includes(input[at])) return [];
    const added = Uint8Array.from(operands.filter((operand) => operand !== input[at]));
    return [{ patch: { at, removed: 1, added }, comparison }];
  });
}

/** The operand that the program brought to the comparison, if that can be told. */
function programOperand(comparison: Comparison, input: Buffer): Buffer | undefined {
  const { integers, constant, left, right } = comparison;
  if (integers) return constant ? left.subarray(0, significantWidth(left)) : undefined;
  const foreign = [left, right]
    .map((operand) => (isCString(operand) ? operand.subarray(0, -1) : operand))
    .filter((operand) => !input.includes(operand));
  // If the target transformed its input, neither is found; literals are usually written second.
  return foreign.at(-1);
}

export function createSolver(runner: Runner, random: Random): Solver {
  const { draft } = runner;
  const words: Uint8Array[] = [];
  const newFilter = createFamiliarity(random);
  const timesSeen = new Map<string, number>();

  function learn(word: Buffer): void {
    const index = words.length < MAX_LEARNED_WORDS ? words.length : random.below(words.length);
    words[index] = Uint8Array.from(word);
  }

  /** Rarely seen operands first: those are the comparisons that this input was first to reach. */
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

  function apply(input: Buffer, { at, removed, added }: Patch): boolean {
    resetDraft(draft, input);
    return replaceBytes(draft, at, removed, added);
  }

  /** Runs one batch of patches, and returns those that took a comparing loop one turn further. */
  function tryPatches(trace: Trace, attempts: Iterable<Attempt>, effort: number): Patch[] {
    if (runner.remaining() <= 0) return [];
    const tried: Attempt[] = [];
    for (const attempt of attempts) {
      if (!apply(trace.input, attempt.patch)) continue;
      tried.push(attempt);
      if (!runner.submit() || tried.length >= effort) break;
    }
    runner.flush();
    return tried.flatMap(({ patch, comparison }, slot) => {
      const gain = runner.costOf(slot) - trace.cost;
      const isOneByte = patch.removed === 1 && patch.added.length === 1;
      return comparesBytes(comparison) && isOneByte && gain > 0 && gain <= LOOP_TURN_COST
        ? [patch]
        : [];
    });
  }

  function traceDraft(isWanted?: ComparisonFilter): Trace {
    const input = Buffer.from(draft.bytes.subarray(0, draft.size));
    return { input, comparisons: runner.trace(isWanted), cost: runner.costOf(0) };
  }

  function* allAttempts({ input, comparisons }: Trace): Generator<Attempt> {
    for (const comparison of rank(comparisons, input)) {
      for (const patch of patchesFor(input, comparison, draft.bytes.length, random)) {
        yield { patch, comparison };
      }
    }
  }

  /** Most turns of a loop that compares byte by byte show no new coverage, only a higher cost. */
  function chase(input: Buffer, lead: Patch | undefined): void {
    for (let step = 0; lead && step < MAX_CHASE_STEPS && runner.remaining() > 0; step++) {
      const next = lead.at + 1;
      apply(input, lead);
      if (next === input.length) pad();
      const trace = traceDraft();
      [lead] = tryPatches(trace, attemptsAt(trace, next), MIN_EFFORT);
      input = trace.input;
    }
  }

  function solve(effort = MIN_EFFORT): void {
    if (runner.remaining() <= 0) return;
    const trace = traceDraft(newFilter());
    const leads = tryPatches(trace, allAttempts(trace), Math.max(effort, MIN_EFFORT));
    for (const lead of leads.slice(0, MAX_CHASES)) chase(trace.input, lead);
  }

  function pad(): void {
    const end = Math.min(draft.size + PADDING, draft.limit);
    while (draft.size < end) draft.bytes[draft.size++] = random.below(256);
  }

  return { words, solve, pad };
}
