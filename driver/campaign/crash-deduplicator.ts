// Turns the jobs' failures into bugs: replays a few samples, and counts the rest by signature.
import type { StoredFinding } from '../store/bug-folders.js';
import type { BugStore } from '../store/bug-store.js';
import type { Bug } from '../triage/bugs/bug.js';
import { isLive } from '../triage/bugs/finding.js';
import { isBugKind, type BugKind } from '../triage/bugs/kinds.js';
import { findSequence } from '../triage/minimize/sequence.js';
import type { Recording, Case } from '../triage/replay/recorder.js';
import type { Crash, Replayer } from '../triage/replay/replayer.js';
import { trialOf, type Sample } from './jobs/messages.js';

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
const kindOf = ({ kind }: Sample): SampleKind => (isBugKind(kind) ? kind : null);

export interface DeduplicatorOptions {
  bugStore: BugStore;
  replayer: Replayer;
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
}

function isAtSameLine({ bug }: Pick<Crash, 'bug'>, { bug: other }: Pick<Crash, 'bug'>): boolean {
  const [here, there] = [bug.location, other.location];
  return bug.kind === other.kind && here?.file === there?.file && here?.line === there?.line;
}

export function createCrashDeduplicator({
  bugStore,
  replayer,
  readCorpus,
  isHurried,
}: DeduplicatorOptions): CrashDeduplicator {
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
    const { input, seconds, hits } = sample;
    const found = await reproduce(sample, recording);
    if (found) return assign(sample, bugStore.file(found.outcome, found, seconds, hits));
    // Without a replay, nothing could show which allocation failed, or that the target did not just give up.
    if (sample.failedAllocation) return undefined;
    const kind = kindOf(sample);
    if (kind === null || CIRCUMSTANTIAL_KINDS.has(kind) || findingOf(sample.signature))
      return undefined;
    const crash = { bug: await replayer.decodeFrames(kind, sample.frames), output: '', log: null };
    const known = bugStore.findings.find((it) => it.status !== 'fixed' && isAtSameLine(it, crash));
    if (known) bugStore.count(known, hits);
    return assign(sample, known ?? bugStore.file(crash, { input, earlier: [] }, seconds, hits));
  }

  function count(signature: number, hits: number): void {
    const finding = findingOf(signature);
    if (finding) bugStore.count(finding, hits);
    else earlyHits.set(signature, (earlyHits.get(signature) ?? 0) + hits);
  }

  async function examine(sample: Sample, recording?: Recording): Promise<boolean> {
    const isKnown = isExplained(findingOf(sample.signature)) && !sample.isNovel;
    const explained = isKnown ? undefined : await explain(sample, recording);
    if (!explained && findingOf(sample.signature)) count(sample.signature, sample.hits);
    const finding = explained ?? findingOf(sample.signature);
    return finding !== undefined && isLive(finding);
  }

  return { examine, count };
}
