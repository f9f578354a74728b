import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { cpSync, mkdirSync, readFileSync, readdirSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { cachePath, projectPath } from '../../driver/os/project.js';
import { ensureSysroot } from '../../driver/toolchain/sysroot.js';
import { until } from '../processes.js';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

// A copy of the package has servers of its own, which these tests can kill.
const root = scratchFolder();
const [copy, links, cache] = ['my copy', 'links', 'cache'].map((name) => join(root, name));
const pool = join(cache, 'cup-fuzz/servers');
const FILES = { 'a.c': 'int main(void) { return 0; }\n' };

const servers = () =>
  readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(pool);
    } catch {
      return false;
    }
  });
const shell = (script, env = {}) =>
  runScript(root, `PATH="${links}:$PATH"; ${script}`, FILES, { XDG_CACHE_HOME: cache, ...env });
const isOffered = (name) =>
  name.startsWith('session-') && !readdirSync(join(pool, name)).includes('claim');

async function startServer(env = {}) {
  await shell('cup-cc -c a.c', env);
  await until(() => readdirSync(pool).some(isOffered));
}

async function killServers() {
  for (const pid of servers()) process.kill(Number(pid), 'SIGKILL');
  await until(() => servers().length === 0);
}

// With these options Node cannot start, so only a server can do the work.
const NO_DIRECT_RUN = { NODE_OPTIONS: '--no-such-option' };

beforeAll(async () => {
  await ensureSysroot();
  for (const name of ['bin', 'dist', 'package.json'])
    cpSync(projectPath(name), join(copy, name), { recursive: true });
  for (const name of ['node_modules', 'runtime', 'musl', 'libcxx', 'config'])
    symlinkSync(projectPath(name), join(copy, name));
  for (const folder of [links, join(cache, 'cup-fuzz')]) mkdirSync(folder, { recursive: true });
  for (const name of ['libc', 'runtime'])
    symlinkSync(cachePath(name), join(cache, 'cup-fuzz', name));
  symlinkSync(join(copy, 'bin/cup-cc'), join(links, 'cup-cc'));
}, 600_000);
afterAll(killServers);

test('a served command has its own streams, environment, umask and status', async () => {
  await startServer();
  const script = `umask 027; mkdir in; echo '#warning hello' >in/h.h
    CPATH=in cup-cc -include h.h "-DQ='\\$(x)'" -x c -c - -o b.o <a.c; stat -c %a b.o
    cup-cc absent.c || echo $?`;
  expect(await shell(script, NO_DIRECT_RUN)).toMatchObject({
    stdout: '640\n2',
    stderr: expect.stringMatching(/warning: hello[^]*absent\.c: no such file/),
  });
});

test('a server makes the same object as a direct run', async () => {
  const script = `cup-cc -O2 -g -c a.c -o b.o; NODE_OPTIONS= CUP_COMPILE_SERVER=0 cup-cc -O2 -g -c a.c; cmp a.o b.o`;
  expect(await shell(script, NO_DIRECT_RUN)).toMatchObject({ stderr: '', exitCode: 0 });
});

test('a server whose code has changed does not serve, and exits', async () => {
  utimesSync(join(copy, 'dist/driver/toolchain/compile.js'), new Date(), new Date());
  expect((await shell('cup-cc -c a.c', NO_DIRECT_RUN)).stderr).toMatch(/--no-such-option/);
  await until(() => servers().length === 0);
});

test('a command whose server is killed is done directly', async () => {
  await startServer();
  // The command waits for this header, and the script kills the server once clang has opened it.
  const script = `mkfifo h.h; cup-cc -include h.h -c a.c & exec 3>h.h
    kill -9 ${servers().join(' ')}; rm h.h; : >h.h; exec 3>&-; wait $!; test -s a.o`;
  expect(await shell(script)).toMatchObject({ stderr: '', exitCode: 0 });
});

test("a server holds none of the build's pipes, and exits when idle", async () => {
  await until(() => readdirSync(pool).some(isOffered));
  await killServers();
  const script = `mkfifo pipe; cat pipe & bash -c 'cup-cc -c a.c 200>pipe'; wait`;
  await shell(script, { CUP_COMPILE_SERVER_IDLE: '3' });
  expect(servers()).toHaveLength(1);
  await until(() => servers().length === 0);
  expect(readdirSync(pool).filter(isOffered)).toEqual([]);
});
