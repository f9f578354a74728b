// A harness that links one library, and opens one of two plugins during an input.
import { execa } from 'execa';
import { cpSync, mkdirSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';

export const OVERFLOW = Buffer.from('PLUGa\x88\x77\x66\x55\x44\x33\x22\x11', 'latin1');

export function usePlugins(path: (...parts: string[]) => string) {
  const compile = (...args: string[]) =>
    execa(projectPath('bin/cup-cc'), ['-O1', '-g', ...args], { cwd: path() });
  const library = (...args: string[]) =>
    compile('-shared', '-fPIC', '-fsanitize=fuzzer-no-link', ...args);
  /** The plugin writes the byte at index `last` of a buffer of 8. */
  const buildPlugin = (last: number) =>
    library('decoder.c', `-DLAST=${last}`, '-o', 'plugins/a.so');

  async function build() {
    cpSync(projectPath('tests/shared/programs'), path(), { recursive: true });
    for (const folder of ['plugins', 'lib']) mkdirSync(path(folder));
    await library('header.c', '-o', 'lib/libheader.so');
    await library('decoder.c', '-DLEAKS', '-o', 'plugins/b.so');
    await buildPlugin(8);
    const linking = ['-Llib', '-lheader', '-Wl,-rpath,$ORIGIN/lib'];
    await compile('-fsanitize=fuzzer', 'harness.c', ...linking, '-o', 'fuzzer');
  }
  return { build, buildPlugin };
}
