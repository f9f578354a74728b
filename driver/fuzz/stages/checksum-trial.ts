// Decides whether a suspect comparison is a checksum's: it is if writing the computed operand over
// the stored one, in one encoding, makes the two equal for each of several inputs.
import type { Check } from '../executor/annex.js';
import type { Random } from '../mutators/random.js';
import { significantWidth, type Candidate } from './candidates.js';
import { ENCODINGS, applyPatch, type Encoding } from './checksum-encodings.js';
import type { Mended, Mender } from './checksum-mender.js';
import { isPassed, operandsOf, patchesFor, type Checksum } from './checksum-repair.js';

const MAX_PLACES_PER_ENCODING = 48;
const MAX_CONFIRMATIONS = 3;
/** A missing numeral is sought this close to either end of the input. */
const NUMERAL_REACH = 24;

/** A run of an input in which the suspect's operands differed. */
export interface Witness {
  input: Buffer;
  check: Check;
}

export interface Verdict {
  checksum: Checksum;
  /** An input that passes the check. */
  input: Buffer;
}

/** A site whose earlier turns fail is searching, as in a hash table. */
function passes(run: Mended | undefined, { site, turn }: Check): boolean {
  const checks = run?.checks.filter((it) => it.site === site && it.turn <= turn) ?? [];
  return checks.at(-1)?.turn === turn && checks.every(isPassed);
}

/** Whether the operand that changed was read from the input, and so was not computed. */
export function isCopied({ input, check }: Witness): boolean {
  const operand = check.operands[check.changed];
  const operands = { stored: operand, computed: operand, integers: check.integers };
  // A short numeral is in most texts by chance.
  const isShort = check.integers && significantWidth(operand) === 1;
  const { bytes, reversedBytes, decimal, hexadecimal } = ENCODINGS;
  const encodings = isShort ? [bytes] : [bytes, reversedBytes, decimal, hexadecimal];
  return encodings.some((encoding) => encoding.patches(input, operands).length > 0);
}

/** `strtoul` gives 0 for text without digits, so nothing shows where the numeral belongs. */
function missingNumerals({ input, check }: Witness, encoding: Encoding): Candidate[] {
  const { stored, computed, integers } = operandsOf(check, check.changed);
  if (!integers || stored.some(Boolean) || significantWidth(computed) < 2) return [];
  const added = encoding.numeral?.(computed);
  if (!added) return [];
  const offsets = Array.from({ length: input.length + 1 }, (_, at) => at);
  return offsets
    .filter((at) => Math.min(at, input.length - at) <= NUMERAL_REACH)
    .flatMap((at) => [0, added.length].map((removed) => ({ at, removed, added })));
}

/** Returns the check as it would be if the computed operand were greater by `step`. */
function shifted(check: Check, step: number): Check {
  const computed = Buffer.from(check.operands[check.changed]);
  computed[0] += step;
  return { ...check, operands: check.operands.with(check.changed, computed) as Check['operands'] };
}

/**
 * The log does not say whether a comparison is an equality. If it is, the values on either side of
 * the right one fail alike. If it is a bound, one of them costs about what the right one does.
 */
function looksLikeBound([exact, above, below]: Mended[]): boolean {
  const nearest = Math.min(...[above, below].map(({ cost }) => Math.abs(cost - exact.cost)));
  return Math.abs(above.cost - below.cost) > nearest;
}

/** `found` is the patch that mended the first witness. */
function holdsFor(
  mender: Mender,
  checksum: Checksum,
  found: Candidate,
  witnesses: Witness[],
): boolean {
  const isAlike = ({ at, removed }: Candidate): boolean =>
    at === found.at && !removed === !found.removed;
  const inputs = witnesses.flatMap(({ input, check: failed }) =>
    [0, 1, -1].flatMap((step) => {
      const check = shifted(failed, step);
      const patch =
        missingNumerals({ input, check }, checksum.encoding).find(isAlike) ??
        patchesFor(input, check, checksum).at(0);
      return patch ? [applyPatch(input, patch)] : [];
    }),
  );
  if (inputs.length < 3 * witnesses.length) return false;
  const runs = mender.run(inputs, witnesses[0].check.site);
  if (runs.length < inputs.length) return false;
  const triples = witnesses.map((_, index) => runs.slice(3 * index, 3 * index + 3));
  return (
    witnesses.every(({ check }, index) => passes(triples[index][0], check)) &&
    !triples.every(looksLikeBound)
  );
}

/** The witnesses have one site, turn and stored operand, and different computed ones. */
export function tryChecksum(
  mender: Mender,
  witnesses: Witness[],
  random: Random,
): Verdict | undefined {
  const [first, ...others] = witnesses;
  const { input, check } = first;
  const attempts = Object.values(ENCODINGS).flatMap((encoding) => {
    const patches = encoding.patches(input, operandsOf(check, check.changed));
    // Fields are most often near either end, so the surplus is taken from the middle.
    const surplus = Math.max(patches.length - MAX_PLACES_PER_ENCODING, 0);
    if (surplus > 0) patches.splice(random.below(MAX_PLACES_PER_ENCODING), surplus);
    return [...patches, ...missingNumerals(first, encoding)].map((patch) => ({ encoding, patch }));
  });
  const runs = mender.run(
    attempts.map(({ patch }) => applyPatch(input, patch)),
    check.site,
  );
  const refuted = new Set<Encoding>();
  for (const [index, { encoding, patch }] of attempts.entries()) {
    if (refuted.has(encoding) || !passes(runs[index], check)) continue;
    const example = { turn: check.turn, fromStart: patch.at, fromEnd: input.length - patch.at };
    const checksum = { computed: check.changed, encoding, example };
    if (holdsFor(mender, checksum, patch, others.slice(0, MAX_CONFIRMATIONS)))
      return { checksum, input: runs[index].input };
    refuted.add(encoding);
  }
  return undefined;
}
