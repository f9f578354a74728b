// Both of these projects read past the end of a key when they hash it, unless they see
// AddressSanitizer. They are built by their own build systems, and must give no report.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { ensureSystemPackages } from '../../driver/setup/packages.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { scratchFolder } from '../scratch.js';

const folder = scratchFolder();
const OPTIONS = {
  'json-c': '-DBUILD_SHARED_LIBS=OFF -DDISABLE_EXTRA_LIBS=ON -DDISABLE_WERROR=ON',
  jansson: '-DJANSSON_BUILD_DOCS=OFF -DJANSSON_EXAMPLES=OFF',
};

function shell(name, script) {
  const env = {
    CC: projectPath('bin/cup-cc'),
    CFLAGS: '-O2 -fsanitize=address',
    USE_VALGRIND: '0',
  };
  return execa('sh', ['-ec', script], { cwd: join(folder, name), env });
}

beforeAll(async () => {
  await ensureSystemPackages(['make', 'cmake']);
  for (const name of Object.keys(OPTIONS)) await unpackSource(name, join(folder, name));
});

test.each(Object.keys(OPTIONS))("%s's own tests pass", async (name) => {
  await shell(name, `cmake -B build ${OPTIONS[name]} && cmake --build build`);
  const { stdout } = await shell(name, 'ctest --test-dir build --output-on-failure');
  expect(stdout).toMatch(/100% tests passed, 0 tests failed out of \d\d/);
});
