// Turns the jobs' failures into bugs: replays a few samples, and counts the rest by signature.
import type { StoredFinding } from '../store/bug-folders.js';
import type { Bug } from '../triage/bugs/bug.js';
import { isLive } from '../triage/bugs/finding.js';
import {
  UNINITIALIZED,
  completeKind,
  isBugKind,
  isUse,
  type BugKind,
} from '../triage/bugs/kinds.js';
import { findSequence } from '../triage/minimize/sequence.js';
import type { Recording, Case } from '../triage/replay/recorder.js';
import type { Crash } from '../triage/replay/replayer.js';
import { trialOf, type Sample } from './jobs/messages.js';
import { createUseFiler, type UseFilerOptions } from './use-filer.js';

/**
 * The kind of a sample, or null if it names none: the target died of a signal that the runtime did
 * not see, or overwrote the shared memory, or ran on a worker of a later release.
 */
type SampleKind = BugKind | null;

/** These depend on the machine's load or on earlier inputs, so they count only if they replay. */
const CIRCUMSTANTIAL_KINDS = new Set<Bug['kind']>(['timeout', 'out-of-memory', 'memory-leak']);
/**
 * The runtime gives this kind to every failed check for undefined behaviour. Triage names the
 * check.
 */
const VAGUE_KIND: BugKind = 'illegal-instruction';

/** The executor and the cluster send a kind as text, which cannot be trusted. */
function kindOf(sample: Sample): SampleKind {
  const kind = completeKind(sample.kind);
  return isBugKind(kind) ? kind : null;
}

export interface DeduplicatorOptions extends UseFilerOptions {
  /** Returns the inputs of the campaign's corpus. */
  readCorpus(): Uint8Array[];
  /** Returns true if the user is waiting for the run to end. */
  isHurried(): boolean;
}

export interface CrashDeduplicator {
  /**
   * Returns whether the sample shows an open bug, new or known. Calls must not overlap. If a
   * `recording` is given, it is used in place of the first replay.
   */
  examine(sample: Sample, recording?: Recording): Promise<boolean>;
  count(signature: number, hits: number): void;
  /**
   * Shows the second build the samples that came before it, and returns whether any is an open use
   * of uninitialised memory. It must not overlap with `examine`.
   */
  reconsider(): Promise<boolean>;
}

function isAtSameLine({ bug }: Pick<Crash, 'bug'>, { bug: other }: Pick<Crash, 'bug'>): boolean {
  const [here, there] = [bug.location, other.location];
  return bug.kind === other.kind && here?.file === there?.file && here?.line === there?.line;
}

export function createCrashDeduplicator(options: DeduplicatorOptions): CrashDeduplicator {
  const { bugStore, replayer, readCorpus, isHurried } = options;
  const useFiler = createUseFiler(options);
  /** A cluster's workers may send uses before this run has its second build. */
  let earlyUses: Sample[] | undefined = options.awaitsSecond ? [] : undefined;
  const findingOf = (signature: number): StoredFinding | undefined =>
    bugStore.findings.find(({ signatures }) => signatures.includes(signature));
  /** A cluster's counts may come before the sample that explains them. */
  const earlyHits = new Map<number, number>();
  const isExplained = (finding?: StoredFinding): boolean => finding?.log != null;

  function assign({ signature }: Sample, finding: StoredFinding): StoredFinding {
    const former = findingOf(signature);
    if (!former) {
      bugStore.update(finding, { signatures: [...finding.signatures, signature] });
      bugStore.count(finding, earlyHits.get(signature) ?? 0);
      earlyHits.delete(signature);
    } else if (!isExplained(former) && isExplained(finding)) bugStore.merge(former, finding);
    else if (isUse(former.bug) && !isUse(finding.bug)) {
      // The place of a crash that came of a use has turned out to have a bug of its own.
      bugStore.update(former, { signatures: former.signatures.filter((it) => it !== signature) });
      bugStore.update(finding, { signatures: [...finding.signatures, signature] });
    }
    return finding;
  }

  async function reproduce(
    sample: Sample,
    recording?: Recording,
  ): Promise<(Case & { outcome: Crash }) | null> {
    const { input } = sample;
    const kind = kindOf(sample);
    // A worker's log may be damaged, or may come from another binary.
    const given = recording && (await replayer.interpret(recording).catch(() => undefined));
    const alone = given ?? (await replayer.replay(trialOf(sample)));
    if (alone.bug) return { input, earlier: [], outcome: alone };
    if (sample.failedAllocation) return null;
    // An input can lose an object that an earlier one allocated, so a leak may need a sequence too.
    if (kind === null || (CIRCUMSTANTIAL_KINDS.has(kind) && kind !== 'memory-leak')) return null;
    if (isExplained(findingOf(sample.signature))) return null;
    const corpus = (): Uint8Array[] => (isHurried() ? [] : readCorpus());
    return findSequence(input, sample.history, corpus, async (candidate) => {
      const replay = await replayer.replay(candidate);
      const found = replay.bug?.kind ?? 'timeout';
      const isAlike = found === kind || (kind === VAGUE_KIND && !CIRCUMSTANTIAL_KINDS.has(found));
      return replay.bug && isAlike ? replay : null;
    });
  }

  async function explain(
    sample: Sample,
    recording?: Recording,
  ): Promise<StoredFinding | undefined> {
    const { input, hits } = sample;
    if (kindOf(sample) === UNINITIALIZED && !sample.failedAllocation) {
      if (earlyUses) return void earlyUses.push(sample);
      const use = await useFiler.fileUses(sample);
      return use && assign(sample, use);
    }
    const file = async (crash: Crash, shown: Case): Promise<StoredFinding> =>
      assign(sample, await useFiler.fileCrash({ sample, crash, shown }));
    const found = await reproduce(sample, recording);
    if (found) return file(found.outcome, found);
    // Without a replay, nothing could show which allocation failed, or that the target did not just give up.
    if (sample.failedAllocation) return undefined;
    const kind = kindOf(sample);
    if (kind === null || CIRCUMSTANTIAL_KINDS.has(kind) || findingOf(sample.signature))
      return undefined;
    const crash = { bug: await replayer.decodeFrames(kind, sample.frames), output: '', log: null };
    const known = bugStore.findings.find((it) => it.status !== 'fixed' && isAtSameLine(it, crash));
    if (known) bugStore.count(known, hits);
    return known ? assign(sample, known) : file(crash, { input, earlier: [] });
  }

  function count(signature: number, hits: number): void {
    const finding = findingOf(signature);
    if (finding) bugStore.count(finding, hits);
    else earlyHits.set(signature, (earlyHits.get(signature) ?? 0) + hits);
  }

  async function examine(sample: Sample, recording?: Recording): Promise<boolean> {
    const former = findingOf(sample.signature);
    // One input's crash may come of an uninitialised value, and another's at the same place not.
    const isInDoubt = kindOf(sample) !== UNINITIALIZED && useFiler.isInDoubt(former);
    const isKnown = isExplained(former) && !sample.isNovel && !isInDoubt;
    const explained = isKnown ? undefined : await explain(sample, recording);
    if (!explained && findingOf(sample.signature)) count(sample.signature, sample.hits);
    const finding = explained ?? findingOf(sample.signature);
    return useFiler.takeNews() || (finding !== undefined && isLive(finding));
  }

  async function reconsider(): Promise<boolean> {
    const samples = earlyUses ?? [];
    earlyUses = undefined;
    await useFiler.reconsider();
    let showsBug = useFiler.takeNews();
    for (const sample of samples) showsBug = (await examine(sample)) || showsBug;
    return showsBug;
  }

  return { examine, count, reconsider };
}
