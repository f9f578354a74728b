// Real projects, built twice by their own build systems: with plain clang and with CC=cup-cc.
// Their tests or workloads must succeed and print the same.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { ensureSystemPackages } from '../../driver/setup/packages.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { scratchFolder } from '../scratch.js';

const cmake = (options = '') =>
  `cmake -B build -DCMAKE_BUILD_TYPE=RelWithDebInfo -DBUILD_SHARED_LIBS=OFF ${options} && cmake --build build`;
const ctest = `ctest --test-dir build --output-on-failure >log || { cat log >&2; false; }; grep 'tests passed' log`;

const PROJECTS = {
  bzip2: {
    build: 'make CC="$CC" bzip2 bzip2recover test',
    run: 'for level in 1 9; do ./bzip2 -$level <manual.ps >packed; sha256sum packed; ./bzip2 -ds <packed | cmp - manual.ps; done',
  },
  lua: {
    build: 'make -C src CC="$CC" linux',
    run: 'src/lua "$WORKLOADS/workload.lua" 3; src/luac -s -o chunk "$WORKLOADS/workload.lua"; sha256sum chunk',
  },
  lz4: {
    build: 'make -C programs lz4 && make -C tests CFLAGS=-O2 fuzzer frametest datagen',
    run: `tests/datagen -g20M >data
          for level in 1 9 12; do programs/lz4 -$level <data >packed; sha256sum packed; programs/lz4 -d <packed | cmp - data; done
          tests/fuzzer -s1 -i300 >&2; tests/frametest -s1 -i100 >&2`,
  },
  libyaml: {
    build: cmake(),
    run: `${ctest}; for file in examples/*.yaml; do build/run-parser-test-suite $file; build/run-dumper $file; build/example-reformatter <$file; done`,
  },
  cjson: {
    build: cmake('-DENABLE_CJSON_UTILS=ON -DENABLE_CUSTOM_COMPILER_FLAGS=OFF'),
    run: `${ctest}; build/cJSON_test`,
  },
  sqlite: {
    build: 'sh configure --disable-shared --disable-tcl --disable-readline && make sqlite3',
    run: './sqlite3 -bail test.db <"$WORKLOADS/workload.sql"; ./sqlite3 test.db .dump | sha256sum',
  },
  tinyxml2: {
    build: cmake('-Dtinyxml2_BUILD_TESTING=ON'),
    run: `mkdir -p resources/out; build/xmltest >log; grep -E '^(\\[|Pass )' log`,
  },
};

const folder = scratchFolder();
const COMPILERS = {
  plain: { CC: findLlvm().clang, CXX: `${findLlvm().clang}++` },
  cup: { CC: projectPath('bin/cup-cc'), CXX: projectPath('bin/cup-c++') },
};

beforeAll(() => ensureSystemPackages(['make', 'cmake', 'tcl']));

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
