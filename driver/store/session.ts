// A session is a campaign's folder, locked, with its target built and its bugs rechecked against
// that build. Fuzzing, rechecking, minimising and taking in crashes all start from here.
import { copyFileSync, existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { sha256 } from '../os/hash.js';
import {
  buildSources,
  describeTarget,
  findBinary,
  replayCommand,
  requestSchema,
  type TargetRequest,
} from '../target/request.js';
import type { Target } from '../target/target.js';
import { openReplayer, type Replayer } from '../triage/replay/replayer.js';
import { openBugStore, type BugStore, type BugStoreOptions } from './bug-store.js';
import { lockFolder, write, type Folder } from './folder.js';
import { recheckAll } from './recheck.js';
import { readState, saveState, type Build, type State } from './state.js';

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
  bugStore: BugStore;
  replayer: Replayer;
  /** How many bugs were replayed because the target had changed. */
  rechecked: number;
  /** Writes out the bugs' counts, and the state. */
  save(): void;
  close(): Promise<void>;
}

function hashFile(path: string): string {
  return existsSync(path) ? sha256(readFileSync(path)) : '';
}

export const hasChanged = ({ files }: Build): boolean =>
  Object.entries(files).some(([path, hash]) => hashFile(path) !== hash);

/** The folder keeps its own binary, which a rebuild in the night cannot change under the jobs. */
async function install(request: TargetRequest, folder: Folder): Promise<Build> {
  const prebuilt = findBinary(request);
  const fresh = join(folder.scratch, 'target');
  if (prebuilt) write(folder, () => copyFileSync(prebuilt, fresh));
  const files = prebuilt ? [prebuilt] : await buildSources(request, fresh);
  write(folder, () => renameSync(fresh, folder.binary));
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
  });
  return one !== null && isDeepStrictEqual(essence(one), essence(other));
}

export async function openSession(options: SessionOptions): Promise<Session> {
  const { request } = options;
  const folder = await lockFolder(options.out);
  let replayer: Replayer | undefined;
  async function close(): Promise<void> {
    await replayer?.close();
    folder.close();
  }
  try {
    const state = readState(folder);
    saveState(folder, state);
    const bugStore = openBugStore({ ...options, folder, command: replayCommand(request) });
    const build = await install(request, folder);
    const target = describeTarget(request, folder.binary);
    replayer = openReplayer({ target, scratch: folder.scratch });
    const rechecked =
      options.recheck || !runsAlike(state.build, build) ? bugStore.findings.length : 0;
    if (rechecked > 0) await recheckAll(bugStore, replayer, state.seconds);
    // The build is recorded only now, so that a recheck that was cut short is made again.
    state.build = build;
    saveState(folder, state);
    function save(): void {
      bugStore.save();
      saveState(folder, state);
    }
    return { folder, state, target, bugStore, replayer, rechecked, save, close };
  } catch (error) {
    await close();
    throw error;
  }
}
