// A campaign's check for uninitialised memory, from the start of the second build to the last entry.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { UninitializedStatus } from '../report/report.js';
import { USES_NOT_RECHECKED, type Session } from '../store/session.js';
import type { TargetRequest } from '../target/request.js';
import {
  NAME_A_BINARY,
  NOT_CHECKED,
  isSecondBuild,
  wantsSecondBuild,
  warnOfForeignCode,
  type SecondBuild,
} from '../target/second-build.js';
import type { Target } from '../target/target.js';
import { counted } from '../text/numbers.js';
import { UNINITIALIZED } from '../triage/bugs/kinds.js';
import { createChecker, type Checker } from './checker/checker.js';
import type { Sample } from './jobs/messages.js';
import type { TriageQueue } from './result-handler.js';

/** The end of a run gives the entries that are left this long, or this part of the run if that is more. */
const PATIENCE = { ms: 10_000, part: 1 / 10, afterSignalMs: 1000 };
/** A wait for the second build is explained once it has taken this long. */
const QUIET_MS = 3000;
const POLL_MS = 10;

const ONLY_USES =
  'Overflows, uses after free and leaks were not looked for, since the target was built with ' +
  '-fsanitize=memory. Fuzz a build without that flag, and name this one with --msan-binary.';
const NEXT_RUN = 'The next run on this folder checks its corpus.';

/** The executor passes over uses while the target initialises itself, so triage looks for those. */
const START_UP: Omit<Sample, 'seconds'> = {
  signature: -2,
  kind: UNINITIALIZED,
  frames: [],
  input: new Uint8Array(0),
  history: [],
  hits: 0,
  isNovel: true,
};

export interface CheckOptions {
  session: Session;
  request: TargetRequest;
  triage: TriageQueue;
  signal: AbortSignal;
  onNotice(text: string): void;
  onWarning(text: string): void;
  onError(error: unknown): void;
}

export interface UninitializedCheck extends Pick<Checker, 'addEntries'> {
  /** Gives the function that takes the jobs' mutants, unless there is no use in choosing any. */
  mutantSink(): Checker['addMutants'] | undefined;
  /** Whether the stored uses have been rechecked, and can be replayed without a wait. */
  canReplayUses(): boolean;
  /** The second build, once it can be run. */
  target(): Target | undefined;
  /** `elsewhere` counts the inputs that a cluster's workers have checked. */
  status(elsewhere?: number): UninitializedStatus | undefined;
  /** Waits for the second build, and checks what is left unless the run has `endedAtBug`. */
  finish(fuzzedSeconds: number, endedAtBug: boolean): Promise<void>;
  close(): Promise<void>;
}

/** The check of a session that has no second build, or whose target is one. */
function checkWithoutSecond(options: CheckOptions): UninitializedCheck {
  const { session, triage, onWarning } = options;
  const { binary } = session.target;
  let canReplayUses = false;
  if (isSecondBuild(binary)) onWarning(warnOfForeignCode(binary) ?? ONLY_USES);
  else if (wantsSecondBuild(options.request))
    options.onNotice(`A binary alone is not checked for uninitialised memory. ${NAME_A_BINARY}`);

  async function begin(): Promise<void> {
    if (!(await session.recheckUses())) onWarning(USES_NOT_RECHECKED);
    if (!isSecondBuild(binary)) return;
    await triage.sample({ ...START_UP, seconds: session.state.seconds });
    canReplayUses = true;
  }

  const begun = begin().catch(options.onError);
  return {
    addEntries() {},
    mutantSink: () => undefined,
    canReplayUses: () => canReplayUses,
    target: () => undefined,
    status: () => undefined,
    finish: () => begun,
    close: () => begun,
  };
}

function checkWith(second: SecondBuild, options: CheckOptions): UninitializedCheck {
  const { session, triage, signal, onWarning, onError } = options;
  const sample = (it: Omit<Sample, 'seconds'>): Promise<void> =>
    triage.sample({ ...it, seconds: session.state.seconds });
  let target: Target | undefined;
  let status: UninitializedStatus['status'] = 'building';
  let begun: Promise<unknown> | undefined;
  let [hasBegun, isClosed] = [false, false];

  function giveUp(warning: string): void {
    [status, target] = ['failed', undefined];
    onWarning(warning);
    void checker.close();
  }

  const checker = createChecker({
    sample,
    hits: triage.hits,
    refuse: (reason) => giveUp(`${NOT_CHECKED}, since the second build cannot be run. ${reason}`),
    fail: onError,
  });

  async function begin(): Promise<void> {
    const built = await second.obtain();
    if (isClosed) return;
    if (!(await session.recheckUses())) onWarning(USES_NOT_RECHECKED);
    await triage.reconsider();
    if (!built) return giveUp(second.problem()!);
    await sample(START_UP);
    if (isClosed) return;
    [status, target] = ['on', built];
    checker.begin(built, join(session.folder.scratch, 'checker'));
  }

  /** The build starts with the first turn's seeds, so it delays no other target's fast build. */
  function addEntries(inputs: readonly Uint8Array[]): void {
    checker.addEntries(inputs);
    begun ??= begin()
      .catch((error: unknown) => isClosed || onError(error))
      .finally(() => (hasBegun = true));
  }

  async function waitUntil(isDone: () => boolean, ms: number): Promise<void> {
    let deadline = performance.now() + ms;
    while (!isDone() && performance.now() < deadline) {
      if (signal.aborted) deadline = Math.min(deadline, performance.now() + PATIENCE.afterSignalMs);
      await sleep(POLL_MS);
    }
  }

  async function close(): Promise<void> {
    isClosed = true;
    await Promise.all([second.close(), checker.close()]);
    await begun;
    if (status === 'building') status = 'failed';
  }

  async function finish(fuzzedSeconds: number, endedAtBug: boolean): Promise<void> {
    await waitUntil(() => hasBegun, QUIET_MS);
    if (!hasBegun && !signal.aborted) {
      options.onNotice(
        'Waiting for the second build, which finds uses of uninitialised memory. Its libraries ' +
          'take some minutes the first time. Ctrl-C skips it.',
      );
      await waitUntil(() => hasBegun, Infinity);
    }
    const patienceMs = Math.max(PATIENCE.ms, 1000 * PATIENCE.part * fuzzedSeconds);
    if (status === 'on' && !endedAtBug) await waitUntil(checker.isIdle, patienceMs);
    const wasBuilding = status === 'building';
    await close();
    const left = checker.uncheckedEntries();
    if (wasBuilding)
      onWarning(`${NOT_CHECKED}, since the run ended before the second build did. ${NEXT_RUN}`);
    else if (status === 'on' && left > 0 && !endedAtBug)
      onWarning(
        `${NOT_CHECKED} in ${counted(left, 'corpus input')}, for lack of time. ${NEXT_RUN}`,
      );
  }

  return {
    addEntries,
    mutantSink: () => (status === 'failed' ? undefined : checker.addMutants),
    canReplayUses: () => status === 'on',
    target: () => target,
    status: (elsewhere = 0) => ({ status, execs: checker.execs() + elsewhere }),
    finish,
    close,
  };
}

export function startUninitializedCheck(options: CheckOptions): UninitializedCheck {
  const { second } = options.session;
  return second ? checkWith(second, options) : checkWithoutSecond(options);
}
