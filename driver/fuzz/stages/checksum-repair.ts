// The repair of one input. Each run shows which checksums it fails, and a round writes the computed
// values over the stored ones. That may break an outer checksum, or reach a further one, which the
// next round mends.
import type { Check } from '../executor/annex.js';
import type { Candidate } from './candidates.js';
import { applyPatch, type Encoding, type Operands } from './checksum-encodings.js';

/** If the stored value is in several places, this many of them are tried. */
const MAX_PLACES_TRIED = 3;
/** Checksums that cover themselves or each other never settle. */
const MAX_ROUNDS_WITHOUT_PROGRESS = 8;
/** A loop that compares a digest takes a round for each byte. */
const MAX_ROUNDS = 160;

/** What is known of a site that compares a stored checksum. */
export interface Checksum {
  /** The index of the operand that the target computes. */
  computed: 0 | 1;
  encoding: Encoding;
  /** Where the value was stored in the input that showed the checksum, and for which turn. */
  example: { turn: number; fromStart: number; fromEnd: number };
}

interface Step {
  check: Check;
  stored: Buffer;
  before: Buffer;
  patch: Candidate;
  /** The patches to try if this one was in the wrong place. */
  others: Candidate[];
}

export interface Repair {
  input: Buffer;
  steps: Step[];
  rounds: number;
  /** The last round that came to a check for the first time. */
  lastProgress: number;
}

export const startRepair = (input: Buffer): Repair => ({
  input,
  steps: [],
  rounds: 0,
  lastProgress: 0,
});

export const isPassed = ({ operands }: Check): boolean => operands[0].equals(operands[1]);

export function operandsOf({ operands, integers }: Check, computed: 0 | 1): Operands {
  return { stored: operands[1 - computed], computed: operands[computed], integers };
}

/**
 * Returns the patches that may mend a check, likeliest first: at the example's place, or soon after
 * the `previous` patch, as for the next byte of a digest or the next record.
 */
export function patchesFor(
  input: Buffer,
  check: Check,
  { computed, encoding, example }: Checksum,
  previous?: Candidate,
): Candidate[] {
  const patches = encoding.patches(input, operandsOf(check, computed));
  if (patches.length < 2) return patches;
  const end = previous ? previous.at + previous.added.length : Infinity;
  const unlike = check.turn === example.turn ? 0 : input.length;
  function distance({ at }: Candidate): number {
    const fromExample = Math.min(
      Math.abs(at - example.fromStart),
      Math.abs(input.length - at - example.fromEnd),
    );
    return Math.min(at >= end ? at - end : Infinity, unlike + fromExample + 1 / 2);
  }
  return patches.sort((a, b) => distance(a) - distance(b)).slice(0, MAX_PLACES_TRIED);
}

const lastStepFor = ({ steps }: Repair, { site, turn }: Check): Step | undefined =>
  steps.findLast(({ check }) => check.site === site && check.turn === turn);

/** Undoes a step, and all after it, and tries its next place. */
function retry(repair: Repair, step: Step): boolean {
  const patch = step.others.shift();
  if (!patch) return false;
  repair.steps.length = repair.steps.indexOf(step) + 1;
  step.patch = patch;
  repair.input = applyPatch(step.before, patch);
  return true;
}

/** Takes the checks of the input's last run. Returns whether it has changed, and must run again. */
export function advanceRepair(
  repair: Repair,
  checks: readonly Check[],
  checksums: ReadonlyMap<number, Checksum>,
): boolean {
  const round = ++repair.rounds;
  if (round > Math.min(MAX_ROUNDS, repair.lastProgress + MAX_ROUNDS_WITHOUT_PROGRESS)) return false;
  const failed = checks.flatMap((check) => {
    const checksum = checksums.get(check.site);
    if (!checksum || isPassed(check)) return [];
    const stored = check.operands[1 - checksum.computed];
    return [{ check, checksum, stored, last: lastStepFor(repair, check) }];
  });
  // If the target still reads the value that was replaced, the patch went to the wrong place.
  const misplaced = failed.find(({ stored, last }) => last?.stored.equals(stored));
  if (misplaced) return retry(repair, misplaced.last!);

  const { length } = repair.steps;
  for (const { check, checksum, stored, last } of failed) {
    const before = repair.input;
    // A check that is mended again most likely has its value where it was.
    const previous = last ? { ...last.patch, added: Buffer.alloc(0) } : repair.steps.at(-1)?.patch;
    const [patch, ...others] = patchesFor(before, check, checksum, previous);
    if (!patch) continue;
    if (!last) repair.lastProgress = round;
    repair.steps.push({ check, stored, before, patch, others });
    repair.input = applyPatch(before, patch);
  }
  return repair.steps.length > length;
}
