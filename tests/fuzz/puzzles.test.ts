// Conditions that chance alone would not meet, each solved from an empty corpus on a fixed budget.
import { beforeAll, expect, test } from '@jest/globals';
import { harness, useWorkspace } from '../cli/command.js';

const { write, fuzz } = useWorkspace();

const PUZZLES = {
  byte_chain: `return size > 5 && d[0]=='F' && d[1]=='U' && d[2]=='Z' && d[3]=='Z' && d[4]=='M' && d[5]=='E';`,
  branchless_chain: `return size > 3 && ((d[0]=='B') & (d[1]=='U') & (d[2]=='G') & (d[3]=='!'));`,
  wide_constant: `uint64_t v; return size >= 20 && (memcpy(&v, d + 12, 8), v == 0x1122334455667788);`,
  big_endian: `return size >= 6 && ((uint32_t)d[2] << 24 | d[3] << 16 | d[4] << 8 | d[5]) == 0xcafebabe;`,
  narrow_range: `int v; return size >= 4 && (memcpy(&v, d, 4), v > 123456700 && v < 123456710);`,
  wide_switch: `if (size < 4) return 0; int v; memcpy(&v, d, 4);
    switch (v) { case 1000003: sink = 1; break; case 77777777: return 1; case -99999: sink++; } return 0;`,
  memory: `return size >= 24 && !memcmp(d + 3, "a rather long header", 20);`,
  string: `return !strcmp(text(d, size), "open sesame");`,
  split_key: `char *key = text(d, size), *value = strchr(key, '=');
    return value && (*value = 0, !strcmp(key, "password")) && value[1] == '!';`,
  substring: `return strstr(text(d, size), "<needle/>") != 0;`,
  decimal: `return atoi(text(d, size)) == 31415926;`,
  exact_length: `return size == 2345;`,
  comparing_loop: `static const char *volatile key = "one byte at a time"; size_t i = 0;
    while (key[i] && i < size && d[i] == key[i]) i++; return !key[i];`,
  checksum: `if (size < 12) return 0; uint32_t sum = 7, stored; memcpy(&stored, d, 4);
    for (size_t i = 4; i < size; i++) sum = sum * 31 + d[i]; return sum == stored;`,
};

const SHARED = `static volatile int sink;
static char *text(const uint8_t *d, size_t size) {
  static char copy[64];
  size = size < 63 ? size : 63;
  copy[size] = 0;
  return memcpy(copy, d, size);
}`;

let solved: string[];

beforeAll(async () => {
  const functions = Object.entries(PUZZLES).map(
    ([name, body]) => `static int is_${name}(const uint8_t *d, size_t size) { ${body} }
      __attribute__((noinline)) void ${name}(const uint8_t *d, size_t size) {
        if (is_${name}(d, size)) abort();
      }`,
  );
  const calls = Object.keys(PUZZLES).map((name) => `${name}(data, size);`);
  const source = harness(calls.join('\n'), [SHARED, ...functions].join('\n'));
  const { bugs } = await fuzz(write('puzzles.c', source), 300_000);
  solved = bugs.map(({ location }) => location.function);
});

test.each(Object.keys(PUZZLES))('%s', (name) => {
  expect(solved).toContain(name);
});
