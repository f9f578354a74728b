import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { EDITS, FOLDERS, installHeaders, sourceGroups } from '../../libcxx/recipe.js';
import { withProgress } from '../os/progress.js';
import { projectPath } from '../os/project.js';
import { fetchSource, unpackSource } from '../setup/sources.js';
import { libraryPath } from './clang.js';
import {
  applyEdits,
  archive,
  compileInstrumented,
  compilePlain,
  libraryFlags,
  type Base,
} from './library.js';

/** Fills `root` with include/ and libc++.a, which holds libc++abi and libunwind too. */
export async function buildLibcxx(root: string, base: Base): Promise<void> {
  const [scratch, include] = [join(root, 'scratch'), join(root, 'include')];
  const [tree, objects] = [join(scratch, 'llvm'), join(scratch, 'objects')];
  await fetchSource('llvm');
  await withProgress("Unpacking LLVM's source", () => unpackSource('llvm', tree, FOLDERS));
  const title =
    base.build === 'fast' ? 'instrumented C++ libraries' : 'C++ libraries for -fsanitize=memory';
  await withProgress(`Building the ${title} (once)`, async (report) => {
    applyEdits(tree, EDITS);
    installHeaders(tree, projectPath('libcxx'), include);
    cpSync(projectPath('libcxx/replacements'), join(tree, 'replacements'), { recursive: true });
    const common = [
      ...libraryFlags(base.libc),
      libraryPath(tree, 'llvm'),
      libraryPath(include, 'include/c++'),
    ];
    const groups = sourceGroups(tree, include, projectPath('runtime')).map(
      ({ sources, flags }) => ({ sources, flags: [...common, ...flags], filesAtOnce: 1 }),
    );
    const assembly = groups.pop()!;
    const instrumented = await compileInstrumented(groups, objects, base, report);
    await archive(join(root, 'libc++.a'), [
      ...instrumented,
      ...(await compilePlain(assembly.sources, assembly.flags, objects)),
    ]);
  });
  rmSync(scratch, { recursive: true });
}
