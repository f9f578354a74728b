// A session is a campaign's folder, locked, with its target built and its bugs rechecked against
// that build. Fuzzing, rechecking, minimising and taking in crashes all start from here.
import { copyFileSync, existsSync, readFileSync, renameSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readElf } from '../os/elf.js';
import { removeTree } from '../os/files.js';
import { sha256 } from '../os/hash.js';
import { modulesBeside, readModules } from '../target/modules.js';
import {
  buildSources,
  describeTarget,
  findBinary,
  inheritModules,
  replayCommand,
  requestSchema,
  type TargetRequest,
} from '../target/request.js';
import { checkMsanBinary, planSecondBuild, type SecondBuild } from '../target/second-build.js';
import type { Target } from '../target/target.js';
import { isUse } from '../triage/bugs/kinds.js';
import { openReplayer, type Replayer } from '../triage/replay/replayer.js';
import { openBugStore, type BugStore, type BugStoreOptions } from './bug-store.js';
import { lockFolder, write, type Folder } from './folder.js';
import { recheckAll } from './recheck.js';
import { readState, saveState, type Build, type State } from './state.js';

export const USES_NOT_RECHECKED =
  'The uses of uninitialised memory were not replayed, for lack of a second build, and may be fixed.';

export interface SessionOptions extends Pick<BugStoreOptions, 'suppress' | 'onBug'> {
  request: TargetRequest;
  /** The campaign's folder. */
  out: string;
  /** Replay the bugs even if the target seems the same. */
  recheck?: boolean;
}

export interface Session {
  folder: Folder;
  state: State;
  target: Target;
  /** It is made only when something asks for it. */
  second?: SecondBuild;
  bugStore: BugStore;
  replayer: Replayer;
  /** How many bugs were replayed because the target had changed. */
  rechecked: number;
  /**
   * Opening a session leaves out the uses of uninitialised memory, which must wait for the second
   * build. This rechecks them if that is due, and returns false if it is due and cannot be done.
   */
  recheckUses(): Promise<boolean>;
  /** Writes out the bugs' counts, and the state. */
  save(): void;
  close(): Promise<void>;
}

function hashFile(path: string): string {
  return existsSync(path) ? sha256(readFileSync(path)) : '';
}

type Modules = NonNullable<Build['modules']>;

/** These include the libraries that inputs opened after the build was recorded. */
function modulesOf(folder: Folder, build: Build | null): Modules {
  const kept = readModules(modulesBeside(folder.binary));
  const all = [
    ...kept.map(({ name, path, id }) => ({ name, path, id })),
    ...(build?.modules ?? []),
  ];
  return [...new Map(all.map((module) => [module.name, module])).values()];
}

export const hasChanged = (folder: Folder, build: Build): boolean =>
  Object.entries(build.files).some(([path, hash]) => hashFile(path) !== hash) ||
  // A library that is gone may have been a file of the target's own making.
  modulesOf(folder, build).some(({ path, id }) => (readElf(path)?.buildId ?? id) !== id);

/** The folder keeps its own binary and libraries, which a rebuild in the night cannot change under the jobs. */
async function install(request: TargetRequest, folder: Folder): Promise<Build> {
  const prebuilt = findBinary(request);
  const fresh = join(folder.scratch, 'target');
  if (prebuilt) write(folder, () => copyFileSync(prebuilt, fresh));
  const files = prebuilt ? [prebuilt] : await buildSources(request, fresh);
  const modules = inheritModules(prebuilt, fresh);
  write(folder, () => {
    removeTree(modulesBeside(folder.binary));
    renameSync(fresh, folder.binary);
    if (existsSync(modules)) renameSync(modules, modulesBeside(folder.binary));
  });
  if (request.msanBinary !== undefined) files.push(resolve(request.msanBinary));
  return {
    request: JSON.parse(JSON.stringify(requestSchema.parse(request))),
    directory: process.cwd(),
    folder: folder.path,
    binary: hashFile(folder.binary),
    files: Object.fromEntries(files.map((path) => [path, hashFile(path)])),
  };
}

function runsAlike(one: Build | null, other: Build): boolean {
  const essence = ({ binary, request }: Build): unknown => ({
    ...request,
    binary,
    operands: null,
    compilerFlags: null,
    workDir: null,
    checkUninitialized: null,
    msanBinary: null,
  });
  const isUnchanged = ({ name, id }: Modules[number]): boolean =>
    !!other.modules?.some((module) => module.name === name && module.id === id);
  return (
    one !== null &&
    isDeepStrictEqual(essence(one), essence(other)) &&
    (one.modules ?? []).every(isUnchanged)
  );
}

function hashSecond({ binary, modules }: Target): string {
  return sha256([hashFile(binary), ...readModules(modules).map(({ id }) => id)].join());
}

export async function openSession(options: SessionOptions): Promise<Session> {
  const { request } = options;
  checkMsanBinary(request);
  const folder = await lockFolder(options.out);
  let replayer: Replayer | undefined;
  let second: SecondBuild | undefined;
  async function close(): Promise<void> {
    await second?.close();
    await replayer?.close();
    folder.close();
  }
  try {
    const state = readState(folder);
    const known = modulesOf(folder, state.build);
    if (state.build && known.length > 0) state.build.modules = known;
    saveState(folder, state);
    const bugStore = openBugStore({ ...options, folder, command: replayCommand(request) });
    const build = await install(request, folder);
    const target = describeTarget(request, folder.binary, { known });
    if (target.modules) build.modules = modulesOf(folder, null);
    second = planSecondBuild(request, target, folder.secondBinary, folder.scratch);
    replayer = openReplayer({ target, second, scratch: folder.scratch });
    const isStale = options.recheck || !runsAlike(state.build, build);
    if (!isStale) build.second = state.build?.second;
    const uses = bugStore.findings.filter(({ bug }) => isUse(bug));
    const others = isStale ? bugStore.findings.filter(({ bug }) => !isUse(bug)) : [];
    for (const use of isStale ? uses : []) bugStore.update(use, { signatures: [] });
    await recheckAll(bugStore, replayer, others, state.seconds);
    // The build is recorded only now, so that a recheck that was cut short is made again.
    state.build = build;
    saveState(folder, state);
    function save(): void {
      bugStore.save();
      saveState(folder, state);
    }
    async function recheckUses(): Promise<boolean> {
      if (!(await replayer!.useFinder())) return uses.length === 0 || build.second !== undefined;
      const hash = hashSecond((await second?.obtain()) ?? target);
      if (hash !== build.second) await recheckAll(bugStore, replayer!, uses, state.seconds);
      build.second = hash;
      save();
      return true;
    }
    const rechecked = others.length;
    return {
      folder,
      state,
      target,
      second,
      bugStore,
      replayer,
      rechecked,
      recheckUses,
      save,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
