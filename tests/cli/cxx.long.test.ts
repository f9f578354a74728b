import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { example, useWorkspace } from './command.js';

const { write, cupFuzz, json, fuzz } = useWorkspace();

test('a harness with FuzzedDataProvider yields its one bug, in its own demangled function', async () => {
  const source = example('inventory.cpp');
  const line =
    readFileSync(source, 'utf8')
      .split('\n')
      .findIndex((text) => text.includes('// heap-use')) + 1;
  const { bugs } = await fuzz(source, 30_000);
  expect(bugs).toMatchObject([
    {
      kind: 'heap-use-after-free',
      location: { file: source, line, function: 'shop::Inventory::restock(int)' },
    },
  ]);
});

test("a fault inside a standard header is located in the user's frame", async () => {
  const source = write(
    'index.cpp',
    '#include <vector>\nint main(int count, char **) {\n  std::vector<int> v(1);\n  v.reserve(9);\n  return v[count];\n}\n',
  );
  const { bugs } = await json('run', source, '--json');
  expect(bugs).toMatchObject([
    { kind: 'container-overflow', location: { line: 5, function: 'main' } },
  ]);
});

test('an uncaught exception is reported with its type and message', async () => {
  const source = write(
    'throw.cpp',
    '#include <string>\nint main() {\n  return std::stoi("x");\n}\n',
  );
  const { stdout, exitCode } = await cupFuzz('run', source);
  expect(stdout).toMatch(/uncaught exception of type std::invalid_argument: stoi: no conversion/);
  expect(stdout).toContain('throw.cpp:3');
  expect(exitCode).toBe(1);
});

test('--no-field-bounds reaches the compiler', async () => {
  const source = write(
    'field.c',
    'struct { char a[2]; int b; } s;\nint main(int count, char **arguments) { s.a[count + 1] = 1; }\n',
  );
  expect((await json('run', source, '--json')).bugs).toMatchObject([
    { kind: 'intra-object-overflow' },
  ]);
  expect((await json('run', source, '--json', '--no-field-bounds')).bugs).toEqual([]);
});

test('--passed-field-bounds reaches the compiler', async () => {
  const source = write(
    'passed.c',
    'void set(char *to) { to[2] = 1; }\nint main(void) { struct { char a[2]; int b; } s; set(s.a); }\n',
  );
  expect((await json('run', source, '--json')).bugs).toEqual([]);
  expect((await json('run', source, '--json', '--passed-field-bounds')).bugs).toMatchObject([
    { kind: 'intra-object-overflow' },
  ]);
});

test("the C++ library's thunks are not taken for code without coverage", async () => {
  const source = write(
    'streams.cpp',
    `#include <sstream>
    extern "C" int LLVMFuzzerTestOneInput(const char *data, size_t size) {
      std::stringstream text(std::string(data, size));
      for (int number; text >> number;) continue;
      return 0;
    }\n`,
  );
  expect((await fuzz(source, 100)).warnings).toEqual([]);
});
