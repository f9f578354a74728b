// Lua and SQLite come without tests that we can run. So each is built twice, with plain clang and
// with CC=cup-cc, and must print the same for a workload.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { join } from 'node:path';
import { projectPath } from '../../../driver/os/project.js';
import { ensureSystemPackages } from '../../../driver/setup/packages.js';
import { unpackSource } from '../../../driver/setup/sources.js';
import { findLlvm } from '../../../driver/setup/tools.js';
import { scratchFolder } from '../../scratch.js';

const PROJECTS = {
  lua: {
    build: 'make -C src CC="$CC" linux',
    run: 'src/lua "$WORKLOADS/workload.lua" 3; src/luac -s -o chunk "$WORKLOADS/workload.lua"; sha256sum chunk',
  },
  sqlite: {
    build: 'sh configure --disable-shared --disable-tcl --disable-readline && make sqlite3',
    run: './sqlite3 -bail test.db <"$WORKLOADS/workload.sql"; ./sqlite3 test.db .dump | sha256sum',
  },
};

const folder = scratchFolder();
const COMPILERS = {
  plain: { CC: findLlvm().clang },
  cup: { CC: projectPath('bin/cup-cc') },
};

beforeAll(() => ensureSystemPackages(['make', 'tcl']));

test.each(Object.keys(PROJECTS))('%s', async (name) => {
  const builds = Object.entries(COMPILERS).map(async ([label, compilers]) => {
    const cwd = join(folder, `${name}-${label}`);
    await unpackSource(name, cwd);
    const shell = (script) =>
      execa('sh', ['-ec', script], {
        cwd,
        env: { ...compilers, WORKLOADS: projectPath('bench/workloads') },
      });
    await shell(PROJECTS[name].build);
    return (await shell(PROJECTS[name].run)).stdout;
  });
  const [plain, cup] = await Promise.all(builds);
  expect(plain).not.toBe('');
  expect(cup).toBe(plain);
});
