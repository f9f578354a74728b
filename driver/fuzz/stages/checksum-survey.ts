// The survey stage recognises checksums. It changes one byte of an input at a time, and suspects a
// comparison in which one operand stays as it is while the other takes value after value.
import { REQUEST } from '../executor/annex.js';
import { MODE } from '../executor/protocol.js';
import { resetDraft } from '../mutators/draft.js';
import { mutate } from '../mutators/mutators.js';
import { openBacklog } from '../queue/corpus.js';
import { toInteger } from './candidates.js';
import { isCopied, tryChecksum, type Witness } from './checksum-trial.js';
import type { Stage, StageContext } from './stage.js';

/** A survey changes so many runs of neighbouring bytes, since a checksum may cover only a few. */
const RUNS = 4;
const RUN_BYTES = 8;
/** A suspect has different values for changes at this many offsets. */
const MIN_OFFSETS = 3;
const MIN_SPREAD = 16n;
const MAX_TRIALS_PER_SURVEY = 4;
/** An unrolled loop compares each byte of a digest at a site of its own. */
const MAX_CHAIN = 64;
const MUTANT_ODDS = 4;
/**
 * For each execution of its own, the stage waits for this many of the other stages': none at
 * first, and more with every survey that finds nothing.
 */
const PAUSE = { freeSurveys: 3, step: 8, most: 512 };
/** So many of the newest entries go through the other stages again when a checksum is found. */
const ENTRIES_REVISITED = 32;

interface Change extends Witness {
  /** The offset of the byte that was changed. */
  at: number;
}

/** An input to survey, and the offsets at which to change it. */
interface Subject {
  input: Buffer;
  offsets: number[];
}

/** Lengths, counts and indices stay close together. */
function isNarrow(values: Buffer[]): boolean {
  const numbers = values.map(toInteger).sort((a, b) => Number(a - b));
  return numbers.at(-1)! - numbers[0] < MIN_SPREAD;
}

/** In a copy that was decoded or folded, each change of the input shows in one byte of its own. */
function isEcho([first, ...others]: Buffer[]): boolean {
  const differences = others.map((value) =>
    [...value.keys()].filter((at) => value[at] !== first[at]),
  );
  return (
    differences.every(({ length }) => length <= 2) &&
    new Set(differences.flat()).size > others.length
  );
}

function isSuspect(witnesses: Change[]): boolean {
  const hasVariety = (aspect: (witness: Change) => unknown): boolean =>
    witnesses.length >= MIN_OFFSETS && new Set(witnesses.map(aspect)).size >= MIN_OFFSETS;
  const values = witnesses.map(({ check }) => check.operands[check.changed]);
  return (
    hasVariety(({ at }) => at) &&
    hasVariety(({ check }) => check.operands[check.changed].toString('hex')) &&
    !(witnesses[0].check.integers ? isNarrow(values) : isEcho(values)) &&
    !witnesses.every(isCopied)
  );
}

export function createChecksumSurveyStage(context: StageContext): Stage | undefined {
  const { executor, evaluator, mender, corpus, scheduler, mutatorContext, random } = context;
  // A target with its own mutator may rely on getting no other inputs.
  if (executor.customModes() & MODE.customMutator) return undefined;
  const { draft } = evaluator;
  const backlog = openBacklog(corpus);
  const timesSuspected = new Map<string, number>();
  let [fruitless, dueAt] = [0, 0];

  function chooseSubject(): Subject {
    const isNew = fruitless % 2 === 0;
    resetDraft(draft, ((isNew && backlog.take()) || scheduler.next()).input);
    // An entry is as short as it can be, so its checksum may cover next to nothing.
    if (!isNew && random.below(MUTANT_ODDS) === 0) mutate(draft, mutatorContext);
    const input = Buffer.from(draft.bytes.subarray(0, draft.size));
    if (input.length <= RUNS * RUN_BYTES) return { input, offsets: [...input.keys()] };
    const part = input.length / RUNS;
    const offsets = Array.from({ length: RUNS }, (_, run) => {
      const start = Math.floor(run * part) + random.below(Math.floor(part) - RUN_BYTES + 1);
      return Array.from({ length: RUN_BYTES }, (_, index) => start + index);
    });
    return { input, offsets: offsets.flat() };
  }

  /** Returns the witnesses of each suspect. */
  function findSuspects({ input, offsets }: Subject): Change[][] {
    // A small change is likelier to leave a digit a digit, and a length in range.
    const most = random.pick([7, 255]);
    let inputs: Buffer[] = [input];
    for (const at of offsets) {
      const changed = Buffer.from(input);
      changed[at] ^= 1 + random.below(most);
      inputs.push(changed);
    }
    if (mender.checksums.size > 0) inputs = mender.run(inputs).map((it) => it.input);
    if (evaluator.remaining() <= 0) return [];
    for (const one of inputs) {
      resetDraft(draft, one);
      if (!evaluator.submit()) break;
    }
    evaluator.flush({ request: REQUEST.surveyChecks });

    const byCheck = new Map<string, Change[]>();
    for (const [slot, checks] of executor.annex.checks()) {
      for (const check of slot > 0 && slot < inputs.length ? checks : []) {
        if (mender.checksums.has(check.site)) continue;
        const key = `${check.site} ${check.turn} ${check.changed}`;
        const witness = { input: inputs[slot], check, at: offsets[slot - 1] };
        if (!byCheck.get(key)?.push(witness)) byCheck.set(key, [witness]);
      }
    }
    return [...byCheck.values()].filter(isSuspect);
  }

  /** An operand is tried the first four times that it is suspected, then the 8th, the 16th... */
  function isDueForTrial(operand: string): boolean {
    const times = (timesSuspected.get(operand) ?? 0) + 1;
    timesSuspected.set(operand, times);
    return times < 4 || (times & (times - 1)) === 0;
  }

  /** If it finds a checksum, it returns a subject that passes it, behind which there may be more. */
  function survey(subject: Subject): Subject | undefined {
    const seen = new Set<string>();
    let trials = 0;
    const suspects = findSuspects(subject).sort(([a], [b]) => a.check.turn - b.check.turn);
    for (const witnesses of suspects) {
      const { site, changed } = witnesses[0].check;
      const operand = `${site} ${changed}`;
      if (seen.has(operand) || trials === MAX_TRIALS_PER_SURVEY) continue;
      seen.add(operand);
      if (!isDueForTrial(operand)) continue;
      const { execs } = evaluator;
      const verdict = tryChecksum(mender, witnesses, random);
      if (evaluator.execs > execs) trials++;
      if (!verdict) continue;
      mender.learn(site, verdict.checksum);
      const covered = witnesses.map(({ at }) => at).filter((at) => at < verdict.input.length);
      const offsets = Array.from({ length: RUN_BYTES }, (_, at) => covered[at % covered.length]);
      return { input: verdict.input, offsets: covered.length > 0 ? offsets : [] };
    }
    return undefined;
  }

  return {
    run() {
      const { execs } = evaluator;
      if (execs < dueAt) return;
      const known = mender.checksums.size;
      let subject: Subject | undefined = chooseSubject();
      for (let left = MAX_CHAIN; subject && subject.offsets.length > MIN_OFFSETS && left--;)
        subject = survey(subject);
      fruitless++;
      if (mender.checksums.size > known) {
        fruitless = 0;
        for (const entry of corpus.entries.slice(-ENTRIES_REVISITED))
          for (const one of corpus.backlogs) one.add(entry, true);
      }
      const pause = Math.min(PAUSE.step * Math.max(fruitless - PAUSE.freeSurveys, 0), PAUSE.most);
      dueAt = evaluator.execs + pause * Math.max(evaluator.execs - execs, RUN_BYTES);
    },
  };
}
