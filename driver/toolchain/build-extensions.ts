// The functions of glibc's that runtime/glibc adds to musl.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../os/project.js';
import { sharedRuntimeFlags } from './build-runtime.js';
import { archive, compilePlain, type Base } from './library.js';

/**
 * Makes extensions.a. A program or a shared library takes from it only what it lacks, so that a
 * function of its own with a common name, such as `error`, is never replaced.
 */
export async function buildExtensions(directory: string, base: Base): Promise<void> {
  const [folder, scratch] = [projectPath('runtime/glibc'), join(directory, 'scratch')];
  const sources = readdirSync(folder)
    .filter((name) => name.endsWith('.c'))
    .map((name) => join(folder, name));
  const objects = await compilePlain(sources, [...sharedRuntimeFlags(base), '-fPIC'], scratch);
  await archive(join(directory, 'extensions.a'), objects);
  rmSync(scratch, { recursive: true });
}
