import { copyFileSync, cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { EDITS } from '../../musl/edits.js';
import { compilerFlags, installHeaders, replacementFiles, sourceFiles } from '../../musl/recipe.js';
import { SHORTCUTS } from '../../musl/shortcuts.js';
import { TRACKING_EDITS, isReplacedWhenTracking } from '../../musl/uninitialized.js';
import { withProgress } from '../os/progress.js';
import { projectPath } from '../os/project.js';
import { unpackSource } from '../setup/sources.js';
import { runtimeFlags } from './build-runtime.js';
import { libraryPath, runClang, type Build } from './clang.js';
import { applyEdits, archive, compileInstrumented, compilePlain, libraryFlags } from './library.js';

const KERNEL_HEADERS = [
  'linux',
  'asm',
  'asm-generic',
  'drm',
  'misc',
  'mtd',
  'rdma',
  'sound',
  'video',
];

/** For the files of musl/instrumented, which go through the pass as musl's own do. */
const OWN_FLAGS = ['-O2', '-ffreestanding', '-frounding-math', '-Wall', '-Wextra', '-Werror'];

function linkKernelHeaders(include: string): void {
  for (const name of KERNEL_HEADERS) {
    const system = ['/usr/include/x86_64-linux-gnu', '/usr/include']
      .map((path) => join(path, name))
      .find(existsSync);
    if (system) symlinkSync(system, join(include, name));
  }
}

/** Fills `root` with usr/include, usr/lib/libc.a and the pass's inline.bc. */
export async function buildLibc(root: string, build: Build): Promise<void> {
  const [scratch, include, lib] = ['scratch', 'usr/include', 'usr/lib'].map((path) =>
    join(root, path),
  );
  const [tree, ours, objects] = ['musl', 'ours', 'objects'].map((name) => join(scratch, name));
  const replacements = projectPath('musl/replacements');
  await unpackSource('musl', tree);
  const tracks = build === 'uninitialized';
  const title = tracks ? 'libc for -fsanitize=memory' : 'the instrumented libc';
  await withProgress(`Building ${title} (once)`, async (report) => {
    cpSync(projectPath('musl/instrumented'), ours, { recursive: true });
    applyEdits(tree, [...EDITS, ...SHORTCUTS, ...(tracks ? TRACKING_EDITS : [])]);
    installHeaders(tree, include);
    linkKernelHeaders(include);
    copyFileSync(projectPath('runtime/include/cup.h'), join(include, 'cup.h'));
    mkdirSync(lib);
    const inline = join(root, 'inline.bc');
    const inlineFlags = [...runtimeFlags(root), '-g0', '-c', '-emit-llvm'];
    await runClang(
      [...inlineFlags, projectPath('runtime/inline.c'), '-o', inline],
      'Cannot compile the inline runtime.',
    );

    const replaced = replacementFiles(replacements).filter(
      (file) => !tracks || isReplacedWhenTracking(file),
    );
    const added = replacementFiles(ours);
    const files = sourceFiles(tree, [...replaced, ...added]).map((file) => join(tree, file));
    const flags = [
      ...libraryFlags(root),
      ...compilerFlags(tree, replacements, include),
      libraryPath(tree, 'musl'),
      libraryPath(replacements, 'musl'),
    ];
    const sources = files.filter((file) => file.endsWith('.c'));
    const instrumented = await compileInstrumented(
      [
        { sources, flags, filesAtOnce: 40 },
        {
          sources: added.map((file) => join(ours, file)),
          flags: [...libraryFlags(root), ...OWN_FLAGS, libraryPath(ours, 'musl')],
          filesAtOnce: 40,
        },
      ],
      objects,
      { libc: root, build },
      report,
    );
    const assembled = await compilePlain(
      files.filter((file) => file.endsWith('.s')),
      flags,
      objects,
    );
    await archive(join(lib, 'libc.a'), [...instrumented, ...assembled]);
  });
  rmSync(scratch, { recursive: true });
}
