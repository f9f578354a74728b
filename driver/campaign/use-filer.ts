// Files uses of uninitialised memory, and under them the fast build's crashes that come of one.
import type { StoredFinding } from '../store/bug-folders.js';
import type { BugStore } from '../store/bug-store.js';
import { isLive } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import { findSequence } from '../triage/minimize/sequence.js';
import { mayComeOfUse } from '../triage/replay/causes.js';
import type { Case } from '../triage/replay/recorder.js';
import type { Crash, Replayer } from '../triage/replay/replayer.js';
import type { Sample } from './jobs/messages.js';

/** A bug keeps this many crashes for the second build to see. With more, it stays a bug of its own. */
const MOST_EARLY_SIGHTINGS = 256;

/** A sample of the fast build, and the crash that its replay showed. */
export interface Sighting {
  sample: Pick<Sample, 'seconds' | 'hits'>;
  crash: Crash;
  shown: Case;
}

export interface UseFilerOptions {
  bugStore: BugStore;
  replayer: Replayer;
  /** A second build is being made, and `reconsider` will be called when that has ended. */
  awaitsSecond: boolean;
  onNotice(text: string): void;
}

export interface UseFiler {
  /** Files all that a sample of the second build shows, and returns the use that it was taken for. */
  fileUses(sample: Sample): Promise<StoredFinding | undefined>;
  /** Files the crash under its cause, or else as a bug of its own. */
  fileCrash(sighting: Sighting): Promise<StoredFinding>;
  /** Whether another crash with one of this bug's signatures might be filed elsewhere. */
  isInDoubt(finding: StoredFinding | undefined): boolean;
  /** Moves under their causes the bugs that this run filed before it had its second build. */
  reconsider(): Promise<void>;
  /** Whether an open use has been filed since the last call. */
  takeNews(): boolean;
}

/** A failure's frames are return addresses, and a stack's are those of the calls. */
function isSampled({ bug }: Crash, { frames }: Sample): boolean {
  const own = bug.stack.find(({ user }) => user);
  return own !== undefined && frames.includes(Number(own.address) + 1);
}

export function createUseFiler(options: UseFilerOptions): UseFiler {
  const { bugStore, replayer } = options;
  // A bug of an earlier run is never moved, since the user may have stored its id.
  const stored = new Set(bugStore.findings);
  let early = options.awaitsSecond ? new Map<StoredFinding, Sighting[]>() : undefined;
  let hasNews = false;

  /** The sample's hits go to `main`, whose finding is returned. */
  function fileAll(
    uses: Crash[],
    main: Crash | undefined,
    shown: Case,
    { seconds, hits }: Sighting['sample'],
  ): StoredFinding | undefined {
    const filed = uses.map((use) => bugStore.file(use, shown, seconds, use === main ? hits : 0));
    hasNews ||= filed.some(isLive);
    return main && filed[uses.indexOf(main)];
  }

  async function fileUses(sample: Sample): Promise<StoredFinding | undefined> {
    const finder = await replayer.useFinder();
    if (!finder) return undefined;
    const { input, history } = sample;
    // A seed may overflow in the fast build, and then shows uses in the second that are none.
    const { bug: crash } = await replayer.replay({ input });
    const { uses } = await finder.examine({ input }, crash);
    const main = uses.findLast((use) => isSampled(use, sample)) ?? uses.at(-1);
    if (main) return fileAll(uses, main, { input, earlier: [] }, sample);
    if (crash || history.length === 0) return undefined;
    // An earlier input may have left the memory behind. A use that never shows again is dropped.
    const found = await findSequence(
      input,
      history,
      () => [],
      async (candidate) => {
        const replay = await finder.find(candidate);
        if (!replay.bug || !isSampled(replay, sample)) return null;
        const { bug } = await replayer.replay(candidate);
        return bug && !isUse(bug) && mayComeOfUse(bug) ? null : replay;
      },
    );
    return found ? fileAll([found.outcome], found.outcome, found, sample) : undefined;
  }

  /** Files the uses of a crashing input, and returns the one that the crash comes of. */
  async function fileCause({ sample, crash, shown }: Sighting): Promise<StoredFinding | undefined> {
    const finder = mayComeOfUse(crash.bug) && !isUse(crash.bug) && (await replayer.useFinder());
    if (!finder) return undefined;
    const { uses, cause } = await finder.examine(shown, crash.bug);
    return fileAll(uses, cause, { input: shown.input, earlier: [] }, sample);
  }

  async function fileCrash(sighting: Sighting): Promise<StoredFinding> {
    const { crash, shown } = sighting;
    const { seconds, hits } = sighting.sample;
    const cause = early ? undefined : await fileCause(sighting);
    const finding = cause ?? bugStore.file(crash, shown, seconds, hits);
    const earlier = early?.get(finding) ?? [];
    // The hits are counted by now, and move with the bug.
    if (mayComeOfUse(crash.bug) && earlier.length < MOST_EARLY_SIGHTINGS)
      early?.set(finding, [...earlier, { crash, shown, sample: { seconds, hits: 0 } }]);
    return finding;
  }

  async function refile(finding: StoredFinding, sightings: Sighting[]): Promise<void> {
    let cause: StoredFinding | undefined;
    for (const sighting of sightings) {
      const found = await fileCause(sighting);
      // The bug is real, and its report must show a crash that does not come of the use.
      if (!found && cause) bugStore.renew(finding, sighting.crash, sighting.shown);
      if (!found) return;
      cause ??= found;
    }
    const isWhole = sightings.length < MOST_EARLY_SIGHTINGS;
    if (!cause || !isWhole || stored.has(finding) || !bugStore.findings.includes(finding)) return;
    bugStore.merge(finding, cause);
    options.onNotice(
      `${finding.bug.id} comes of an uninitialised value, and is now part of ${cause.bug.id}.`,
    );
  }

  return {
    fileUses,
    fileCrash,
    isInDoubt: (finding) =>
      finding !== undefined && (isUse(finding.bug) || early?.has(finding) === true),
    async reconsider() {
      const all = early ?? [];
      early = undefined;
      for (const [finding, sightings] of all) await refile(finding, sightings);
    },
    takeNews() {
      const had = hasNews;
      hasNews = false;
      return had;
    },
  };
}
