// These need the second build's C++ libraries or its dynamic linker, which take long to build.
import { expect, test } from '@jest/globals';
import { scratchFolder } from '../scratch.js';
import { runScript } from '../toolchain/shell.js';
import { testScenarios } from './scenarios.js';

testScenarios('uninitialized.cpp');
testScenarios('uninitialized-kernel.c', [['-O0']]);

const root = scratchFolder();
const CC = 'cup-cc -O2 -fsanitize=memory';
const FILES = {
  'library.c': `#include <stdlib.h>
    static __thread int calls;
    int *make(void) { int *pair = malloc(8); pair[0] = ++calls; return pair; }`,
  'linked.c':
    'int *make(void); int main(int count, char **_) { if (make()[count - 1] != 1) return 3; }',
  'opened.c': `#include <dlfcn.h>
    int main(int count, char **_) {
      int *(*make)(void) = dlsym(dlopen("./libpair.so", RTLD_NOW), "make");
      if (make()[count - 1] != 1) return 3;
    }`,
};

test.each(['linked.c ./libpair.so', 'opened.c'])(
  'a shared library is tracked: %s',
  async (args) => {
    const script = `${CC} -shared -fPIC library.c -Wl,-z,defs -o libpair.so; ${CC} ${args}`;
    const { stdout, stderr } = await runScript(
      root,
      `${script}; ./a.out; echo clean; ./a.out 1`,
      FILES,
    );
    expect(stdout).toBe('clean');
    expect(stderr).toMatch(/cup: use-of-uninitialized-value[^]*allocated here:\n.* in make /);
  },
);

test('a C program that opens a C++ library is tracked', async () => {
  const library = `#include <string>
    extern "C" int *make() { int *pair = new int[2]; pair[0] = std::stoi("1"); return pair; }`;
  const script = `cup-c++ -fsanitize=memory -shared -fPIC library.cpp -o libpair.so
    ${CC} opened.c; ./a.out; echo clean; ./a.out 1`;
  const { stdout, stderr } = await runScript(root, script, { ...FILES, 'library.cpp': library });
  expect(stdout).toBe('clean');
  expect(stderr).toContain('cup: use-of-uninitialized-value');
});

test('a shared library of the fast build is refused, or turns the check off', async () => {
  const script = `cup-cc -shared -fPIC library.c -o libpair.so; ${CC} opened.c; ./a.out; ./a.out 1 || :
    ${CC} linked.c ./libpair.so`;
  const { stderr } = await runScript(root, script, FILES);
  expect(stderr).toMatch(/cup: warning: uninitialised values are not reported, because .*libpair/);
  expect(stderr).toContain('libpair.so was built without -fsanitize=memory');
});
