// Building the libraries of a sysroot: many files with the same flags, into one archive.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Edit } from '../../musl/edits.js';
import { UserError } from '../os/errors.js';
import { inParallel } from '../os/parallel.js';
import type { ReportProgress } from '../os/progress.js';
import { projectPath } from '../os/project.js';
import { findLlvm } from '../setup/tools.js';
import {
  FRONT_END_FLAGS,
  TRACKING_FLAGS,
  libraryPath,
  runClang,
  runTool,
  targetFlags,
  type Build,
} from './clang.js';
import { withPassWorkers } from './pass.js';

const objectOf = (directory: string, source: string): string =>
  join(directory, `${source.split('/').slice(-3).join('-')}.o`);

export function applyEdits(tree: string, edits: Edit[]): void {
  for (const { file, find, replace } of edits) {
    const text = readFileSync(join(tree, file), 'latin1');
    const edited = text.replace(find, replace);
    if (edited === text)
      throw new UserError(`${file} is not the version expected: it has no ${find}.`);
    writeFileSync(join(tree, file), edited, 'latin1');
  }
}

/** For everything that is built into a sysroot. */
export const libraryFlags = (libc: string): string[] => [
  ...targetFlags(libc),
  ...[
    '-gline-tables-only',
    '-fdebug-compilation-dir=/cup',
    libraryPath(join(libc, 'usr/include'), 'include'),
  ],
];

/** Starting clang costs more than a small file does, and only its inner command takes many files. */
async function frontEndCommand(flags: string[], sample: string): Promise<string[]> {
  let printed = '';
  const onDiagnostics = (text: string): string => (printed = text);
  await runClang(['-###', ...flags, ...FRONT_END_FLAGS, sample], 'clang refused the flags.', {
    onDiagnostics,
  });
  const line = printed.split('\n').find((text) => text.includes('"-cc1"'))!;
  const words = [...line.matchAll(/"((?:[^"\\]|\\.)*)"/g)].map(([, word]) =>
    word.replace(/\\(.)/g, '$1'),
  );
  const namesFile = (word: string): boolean => word === '-o' || word === '-main-file-name';
  return words
    .slice(1, -1)
    .filter(
      (word, index) => !namesFile(word) && !namesFile(words[index]) && word !== '-disable-free',
    );
}

export interface InstrumentedFiles {
  /** All in one language, and in a scratch folder: their bitcode is written beside them. */
  sources: string[];
  flags: string[];
  filesAtOnce: number;
}

const trackingFlags = (): string[] => [
  ...TRACKING_FLAGS,
  ...['-Xclang', `-fsanitize-ignorelist=${projectPath('musl/uninitialized.txt')}`],
];

/** The libc that a library is built on, and the build that both are for. */
export interface Base {
  libc: string;
  build: Build;
}

/** Returns the objects, which are made in `directory`. */
export async function compileInstrumented(
  groups: InstrumentedFiles[],
  directory: string,
  { libc, build }: Base,
  report: ReportProgress,
): Promise<string[]> {
  mkdirSync(directory, { recursive: true });
  const tracks = build === 'uninitialized';
  const batches: { command: string[]; sources: string[] }[] = [];
  for (const { sources, flags, filesAtOnce } of groups) {
    const command = await frontEndCommand(
      [...flags, ...(tracks ? trackingFlags() : [])],
      sources[0],
    );
    for (let first = 0; first < sources.length; first += filesAtOnce)
      batches.push({ command, sources: sources.slice(first, first + filesAtOnce) });
  }
  const all = groups.flatMap(({ sources }) => sources);
  let done = 0;
  await withPassWorkers((runPass) =>
    inParallel(batches, async ({ command, sources }) => {
      await runClang([...command, ...sources], `Cannot compile ${sources[0]} or a file after it.`);
      for (const source of sources) {
        const module = readFileSync(source.replace(/\.\w+$/, '.bc'));
        const options = {
          level: '2',
          coverage: false,
          fieldBounds: false,
          optimizeChecks: true,
        } as const;
        await runPass({
          ...options,
          module,
          inlineRuntimePath: join(libc, 'inline.bc'),
          tracksUninitialized: tracks ? 'library' : undefined,
          output: objectOf(directory, source),
          outputKind: 'object',
        });
        report(++done, all.length);
      }
    }),
  );
  return all.map((source) => objectOf(directory, source));
}

/** For assembly, and for C that does its own checking. */
export function compilePlain(
  sources: string[],
  flags: string[],
  directory: string,
): Promise<string[]> {
  mkdirSync(directory, { recursive: true });
  return inParallel(sources, async (source) => {
    await runClang(
      [...flags, '-c', source, '-o', objectOf(directory, source)],
      `Cannot compile ${source}.`,
    );
    return objectOf(directory, source);
  });
}

export async function archive(path: string, objects: string[]): Promise<void> {
  const list = `${objects[0]}.list`;
  writeFileSync(list, objects.map((object) => JSON.stringify(object)).join('\n'));
  await runTool(findLlvm().ar, ['qcsD', path, `@${list}`], `Cannot write ${path}.`);
}
