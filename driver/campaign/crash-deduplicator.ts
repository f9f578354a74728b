// Turns the jobs' failures into bugs: replays a few samples, and counts the rest by signature.
import type { StoredFinding } from '../store/bug-folders.js';
import type { BugStore } from '../store/bug-store.js';
import { isLive } from '../triage/bugs/finding.js';
import { allKinds } from '../triage/bugs/kinds.js';
import { findSequence } from '../triage/minimize/sequence.js';
import type { Recording, Case } from '../triage/replay/recorder.js';
import type { Crash, Replayer } from '../triage/replay/replayer.js';
import type { Sample } from './jobs/messages.js';

/** These depend on the machine's load, or on earlier inputs; only a replay makes them a bug. */
const CIRCUMSTANTIAL_KINDS = new Set(['timeout', 'out-of-memory', 'memory-leak', 'signal']);
/** The signal of a failed check for undefined behaviour, which only triage can name. */
const VAGUE_KIND = 'illegal-instruction';

export interface DeduplicatorOptions {
  bugStore: BugStore;
  replayer: Replayer;
  /** Inputs of the campaign's corpus. */
  readCorpus(): Uint8Array[];
  /** The user is waiting for the run to end. */
  isHurried(): boolean;
}

export interface CrashDeduplicator {
  /**
   * Returns whether the sample shows a bug to be fixed, new or known. One call at a time. A
   * `recording` takes the place of its first replay.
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
    const { input, kind } = sample;
    // A log from elsewhere may be damaged, or another binary's.
    const given = recording && (await replayer.interpret(recording).catch(() => undefined));
    const alone = given ?? (await replayer.replay({ input }));
    if (alone.bug) return { input, earlier: [], outcome: alone };
    if (CIRCUMSTANTIAL_KINDS.has(kind) || isExplained(findingOf(sample.signature))) return null;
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
    // A kind that we do not know is the target's scribble.
    const isSure = allKinds().includes(sample.kind) && !CIRCUMSTANTIAL_KINDS.has(sample.kind);
    if (!isSure || findingOf(sample.signature)) return undefined;
    const crash = { bug: await replayer.sketch(sample.kind, sample.frames), output: '', log: null };
    const twin = bugStore.findings.find((it) => it.status !== 'fixed' && isAtSameLine(it, crash));
    if (twin) bugStore.count(twin, hits);
    return assign(sample, twin ?? bugStore.file(crash, { input, earlier: [] }, seconds, hits));
  }

  function count(signature: number, hits: number): void {
    const finding = findingOf(signature);
    if (finding) bugStore.count(finding, hits);
    else earlyHits.set(signature, (earlyHits.get(signature) ?? 0) + hits);
  }

  async function examine(sample: Sample, recording?: Recording): Promise<boolean> {
    const isFamiliar = isExplained(findingOf(sample.signature)) && !sample.isNovel;
    const explained = isFamiliar ? undefined : await explain(sample, recording);
    if (!explained && findingOf(sample.signature)) count(sample.signature, sample.hits);
    const finding = explained ?? findingOf(sample.signature);
    return finding !== undefined && isLive(finding);
  }

  return { examine, count };
}
