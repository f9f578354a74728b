// The dynamic linker, as programs meet it.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';
import { runScript } from '../toolchain/shell.js';

const root = scratchFolder();

/** Builds in a copy of the programs' folder, and returns a function that runs a command there. */
function built(script: string) {
  let cwd: string;
  beforeAll(async () => {
    const PROGRAMS = projectPath('tests/shared/programs');
    const result = await runScript(root, `cp "$PROGRAMS"/* .\n${script}`, {}, { PROGRAMS });
    if (result.failed) throw new Error(String(result.stderr));
    cwd = result.cwd;
  });
  return (program: string, ...args: string[]) =>
    execa(program, args, { cwd, env: { CUP_DETECT_LEAKS: '1' }, reject: false });
}

describe.each(['-O0', '-O2', '-O2 -fPIC'])('a C program built with %s', (flags) => {
  const run = built(`
    cup-cc ${flags} -shared -fPIC library.c -o liblibrary.so -Wl,-z,defs
    cup-cc ${flags} -shared -fPIC plugin.c -o plugin.so
    cup-cc ${flags} -w main.c -rdynamic -L. -llibrary '-Wl,-rpath,$ORIGIN' -o main
    echo 'char big[1 << 27]; void absent(void); void f(void) { absent(); }' >unresolved.c
    cup-cc -shared unresolved.c -o unresolved.so
    clang -shared -fPIC unresolved.c -o foreign.so
    head -c 2000 plugin.so >cut.so`);

  test.each([
    'one_pointer',
    'interposition',
    'scopes',
    'introspection',
    'thread_locals',
    'failures',
    'after_fork',
    'reachable',
  ])('%s', async (scenario) => {
    expect(await run('./main', scenario)).toMatchObject({
      stdout: 'done',
      stderr: '',
      exitCode: 0,
    });
  });

  test('constructors and destructors', async () => {
    expect((await run('./main', 'constructors')).stdout).toBe('done\ndestructed');
  });

  test.each([
    ['leak', /memory-leak: .* 5-byte heap/],
    ['copied_overflow', /global-buffer-overflow: .* offset 16 of a 16-byte global object 'table'/],
    ['literal_overflow', /global-buffer-overflow: .* offset 6 of a 6-byte/],
    ['stack_overflow', /stack-buffer-overflow: .* offset 4 of a 4-byte/],
    ['thread_local_overflow', /offset 4 of a 4-byte global object 'plugin_local'/],
    ['symbol_overflow', /offset 16 of a 16-byte global object 'plugin_table'/],
  ])('%s is reported', async (scenario, report) => {
    expect((await run('./main', scenario)).stderr).toMatch(report);
  });
});

describe('leak suppressions', () => {
  const run = built(`
    echo 'void *malloc(unsigned long); void *volatile sink; void intern(void) { sink = malloc(4); sink = 0; }' >vendor.c
    cup-cc -O1 -shared vendor.c -o libthird.so
    echo 'void intern(void); int main(void) { intern(); }' | cup-cc -x c - -x none ./libthird.so`);

  test.each([
    ['libthird.so', 0],
    ['intern', 0],
    ['vendor.c', 0],
    ['libother.so', 1],
  ])('leak:%s leaves %d leaks', async (pattern, leaks) => {
    const script = `echo leak:${pattern} >known; LSAN_OPTIONS=suppressions=known ./a.out`;
    expect((await run('sh', '-c', script)).stderr.match(/^cup: memory-leak/gm) ?? []).toHaveLength(
      leaks,
    );
  });
});

describe('C++', () => {
  const run = built(`
    cup-c++ -O1 -shared -fPIC shapes.cpp -o libshapes.so -Wl,--no-undefined
    cup-c++ -O1 -shared -fPIC -fvisibility=hidden shapes.cpp -o hidden.so
    cup-c++ -O1 shapes-main.cpp ./libshapes.so -o main
    cup-cc shapes-host.c -o host
    cup-cc shapes-host.c ./libshapes.so -o linked-host
    # The copy names a place where the C++ libraries have never been.
    mkdir moved; cp main host linked-host moved
    for name in libshapes.so hidden.so; do sed 's|/shared-libcxx/|/pruned-libcxx/|' $name >moved/$name; done`);
  const moved = (program: string) => run('sh', '-c', `cd moved; ${program}`);

  test('exceptions, RTTI, inline variables and streams cross modules, without the cache', async () => {
    const stdout = 'thrown back 70\nthrown back 70';
    expect(await moved('./main')).toMatchObject({ stdout, stderr: '', exitCode: 0 });
  });

  test('a C program opens C++ modules, which share one copy of the C++ libraries', async () => {
    expect(await run('./host')).toMatchObject({ stdout: 'thrown 70', stderr: '', exitCode: 0 });
    expect((await moved('./host')).stdout).toMatch(
      /left the cache; link the program with cup-c\+\+/,
    );
  });

  test('a C program that links a C++ library holds the C++ libraries', async () => {
    expect(await moved('./linked-host')).toMatchObject({ stdout: 'thrown 70', exitCode: 0 });
  });
});
