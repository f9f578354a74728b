// A target runs in a view: a scratch folder that mirrors the root, and in which the runtime shows the
// user's files copy-on-write. runtime/kernel/view.h describes it from the runtime's side.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt, attemptWrite, removeTree } from '../os/files.js';
import type { Surroundings, Target } from './target.js';

/** The runtime hides folders of this name, so that no view shows another. */
export const VIEW_NAME = '.cup-view';
/** The runtime of a binary that can show the originals holds this text. */
const VIEW_MARK = 'CUP_VIEW=';
/** A target that has no surroundings sees none of the user's files. */
export const NOWHERE: Surroundings = {
  source: '/dev/null',
  directory: '/work',
  program: '/work/target',
  files: [],
  argumentPaths: [],
};

export interface View {
  /** The target as it must be started: by its real path, and with arguments that lead into the view. */
  target: Target;
  cwd: string;
  env: Record<string, string>;
  /** Undoes all that the target has done to its files. The working directory itself stays. */
  reset(): void;
  /** Returns a function that removes what the target creates from now on. */
  mark(): () => void;
}

export const supportsView = (binary: string): boolean =>
  fs.readFileSync(binary).includes(VIEW_MARK);

/** A sentence for the user whose target may have missed a file. */
export function explainPaths({ binary, surroundings }: Target): string {
  if (!surroundings || surroundings.source !== undefined)
    return 'On a worker, it has only the files that --data names.';
  if (!supportsView(binary))
    return 'It was built by an earlier cup-fuzz, so it has only the files that --data names.';
  return `Its relative paths start from ${surroundings.directory}, which --work-dir changes.`;
}

export const isWithin = (path: string, folder: string): boolean =>
  join(path, '/').startsWith(join(folder, '/'));

const statusOf = (path: string): fs.Stats | undefined =>
  fs.statSync(path, { throwIfNoEntry: false });

/** The folders and plain files at and below `path`. Links are followed, except round a cycle. */
export function listTree(path: string, above: string[] = []): { path: string; status: fs.Stats }[] {
  return attempt(`read ${path}`, 'Check --data, and the permissions.', () => {
    const status = above.length > 0 ? statusOf(path) : fs.statSync(path);
    if (!status?.isDirectory()) return status?.isFile() ? [{ path, status }] : [];
    const real = fs.realpathSync(path);
    // A campaign's folder may lie in a data folder, and holds views of it.
    if (above.includes(real) || fs.existsSync(join(path, 'campaign.json'))) return [];
    const names = fs.readdirSync(path).filter((name) => !name.startsWith(VIEW_NAME));
    const below = names.sort().flatMap((name) => listTree(join(path, name), [...above, real]));
    return [{ path, status }, ...below];
  });
}

/** Calls `enters` for everything below `folder`, and goes into the folders for which it is true. */
function walk(folder: string, enters: (path: string, isFolder: boolean) => boolean): void {
  try {
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (enters(path, entry.isDirectory()) && entry.isDirectory()) walk(path, enters);
    }
  } catch {
    // The target may have removed the folder, or have a thread that is still writing to it.
  }
}

/** The change time shows any write, and the target cannot set it. */
function versionOf(path: string): string | undefined {
  const status = fs.lstatSync(path, { throwIfNoEntry: false, bigint: true });
  return status && `${status.ino} ${status.size} ${status.ctimeNs} ${status.mtimeNs}`;
}

/** Makes a view in `scratch`, or takes over the one that is there. */
export function openView(target: Target, scratch: string): View {
  const { source = '', directory, program, files, argumentPaths } = target.surroundings ?? NOWHERE;
  const write = <Result>(action: () => Result): Result => attemptWrite(scratch, action);
  write(() => fs.mkdirSync(scratch, { recursive: true }));
  const root = join(fs.realpathSync(scratch), VIEW_NAME);
  const [whiteouts, cwd] = [`${root}-whiteouts`, join(root, directory)];
  const binary = fs.existsSync(target.binary) ? fs.realpathSync(target.binary) : target.binary;
  // Programs that the target starts cannot see originals, so the named files are really there.
  const named = [...files, ...argumentPaths.filter((path) => statusOf(source + path)?.isFile())];
  const copies = named.flatMap((path) => listTree(source + path));
  const versions = new Map<string, string | undefined>();
  const folders = new Set<string>();
  const inView = (original: string): string => join(root, original.slice(source.length));

  function keepFolder(path: string): void {
    for (let above = path; above.length > root.length; above = dirname(above)) folders.add(above);
    fs.mkdirSync(path, { recursive: true });
  }

  function sweep(isKept: (path: string, isFolder: boolean) => boolean): void {
    for (const top of [root, whiteouts])
      walk(top, (path, isFolder) => isKept(path, isFolder) || (removeTree(path), false));
  }

  function fill(): void {
    for (const path of [whiteouts, cwd, dirname(join(root, program))]) keepFolder(path);
    for (const { path: original, status } of copies) {
      const path = inView(original);
      if (status.isDirectory()) keepFolder(path);
      if (status.isDirectory() || fs.existsSync(path)) continue;
      keepFolder(dirname(path));
      fs.copyFileSync(original, path, fs.constants.COPYFILE_FICLONE);
      fs.utimesSync(path, status.atime, status.mtime);
      versions.set(path, versionOf(path));
    }
  }

  function reset(): void {
    sweep((path, isFolder) =>
      isFolder ? folders.has(path) : versions.has(path) && versions.get(path) === versionOf(path),
    );
    write(fill);
  }

  function mark(): () => void {
    const known = new Set<string>();
    sweep((path) => known.add(path).has(path));
    // A folder with an original stays, since the target may have made it its working directory.
    const hasOriginal = (path: string): boolean => fs.existsSync(source + path.slice(root.length));
    return () => sweep((path, isFolder) => known.has(path) || (isFolder && hasOriginal(path)));
  }

  function leadIntoView(arg: string): string {
    const path = argumentPaths.find((it) => arg === it || arg.endsWith(`=${it}`));
    return path ? arg.slice(0, -path.length) + root + path : arg;
  }

  reset();
  return {
    target: { ...target, binary, args: target.args.map(leadIntoView) },
    cwd,
    env: {
      PWD: cwd,
      CUP_VIEW: root,
      CUP_VIEW_SOURCE: source,
      CUP_VIEW_BINARY: binary,
      CUP_VIEW_PROGRAM: join(root, program),
      ...(target.modules && { CUP_MODULES: target.modules }),
    },
    reset,
    mark,
  };
}
