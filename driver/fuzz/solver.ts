// Gets past comparisons that chance would not: traces an input, and tries the patches that follow.
import { replaceBytes, resetDraft } from './draft.js';
import { isCString, patchesFor, significantWidth, type Patch } from './patches.js';
import { MAX_BATCH, type Comparison } from './protocol.js';
import type { Random } from './random.js';
import type { Runner } from './runner.js';

const MAX_LEARNED_WORDS = 512;
const MAX_REMEMBERED_OPERANDS = 1 << 16;
const MAX_CHASE_STEPS = 64;
const PATCHES_PER_CHASE_STEP = 64;
/** The most that one more turn of a comparing loop adds to an input's cost. */
const LOOP_TURN_COST = 8;

export interface Solver {
  /** Constants that the target has compared with. */
  readonly words: readonly Uint8Array[];
  /** Tries up to `effort` patches of the runner's draft, and more while they make headway. */
  solve(effort: number): void;
}

function keyOf({ left, right }: Comparison): string {
  return `${left.toString('hex')} ${right.toString('hex')}`;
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

  /** Runs one batch of patches, and returns them by slot. */
  function tryPatches(input: Buffer, comparisons: Comparison[], effort: number): Patch[] {
    const tried: Patch[] = [];
    fill: for (const comparison of comparisons) {
      for (const patch of patchesFor(input, comparison, draft.bytes.length, random)) {
        if (!apply(input, patch)) continue;
        tried.push(patch);
        if (!runner.submit() || tried.length >= effort) break fill;
      }
    }
    runner.flush();
    return tried;
  }

  // A loop that compares byte by byte shows no new coverage for most of its turns. So a patch that
  // costs just a little more is followed up, with the comparisons that only it has made.
  function solve(effort: number): void {
    let known = new Set<string>();
    for (let step = 0; step < MAX_CHASE_STEPS && runner.remaining() > 0; step++) {
      const input = Buffer.from(draft.bytes.subarray(0, draft.size));
      const comparisons = runner.trace();
      const cost = runner.costOf(0);
      if (runner.remaining() <= 0) return;
      const fresh = step === 0 ? comparisons : comparisons.filter((c) => !known.has(keyOf(c)));
      const limit = Math.min(step === 0 ? effort : PATCHES_PER_CHASE_STEP, MAX_BATCH);
      const headway = tryPatches(input, rank(fresh, input), limit).find((patch, slot) => {
        const gain = runner.costOf(slot) - cost;
        return patch.removed === patch.added.length && gain > 0 && gain <= LOOP_TURN_COST;
      });
      if (!headway) return;
      known = new Set(comparisons.map(keyOf));
      apply(input, headway);
    }
  }

  return { words, solve };
}
