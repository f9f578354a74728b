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

// These take longer, and so each runs alone, without the others' crashes.
const HARD_PUZZLES = {
  long_repeat: `size_t run = 0; while (run < size && d[run] == '(') run++; return run > 700;`,
  counted_matches: `int foos = 0, bars = 0;
    for (size_t i = 0; i + 2 < size; i += 3) if (!memcmp(d + i, "foo", 3)) foos++;
    for (size_t i = 0; i + 2 < size; i += 3) if (!memcmp(d + i, "bar", 3)) bars++;
    return foos > 10 && bars > 10;`,
  table_lookups: `if (size < 4) return 0; uint32_t word = 0;
    for (int i = 0; i < 4; i++) word = word << 8 | shuffled(d[i]); return word == 0x5eed1e55;`,
  hashed_keyword: `static const char *volatile keyword = "otherwise";
    return size >= 9 && hash(d) == hash((const uint8_t *)keyword);`,
};

const SHARED = `static volatile int sink;
static uint8_t shuffled(uint8_t byte) {
  static volatile uint8_t table[256];
  if (!table[0]) for (int i = 0; i < 256; i++) table[i] = (i * i * 2 + i * 167 + 13) ^ 0x5a;
  return table[byte];
}
static uint64_t hash(const uint8_t *bytes) {
  uint64_t sum = 0;
  for (int i = 0; i < 9; i++) sum = (sum ^ sum >> 29 ^ bytes[i]) * 0x9e3779b97f4a7c15;
  return sum;
}
static char *text(const uint8_t *d, size_t size) {
  static char copy[64];
  size = size < 63 ? size : 63;
  copy[size] = 0;
  return memcpy(copy, d, size);
}`;

async function solve(puzzles, runs, ...options) {
  const functions = Object.entries(puzzles).map(
    ([name, body]) => `static int is_${name}(const uint8_t *d, size_t size) { ${body} }
      __attribute__((noinline)) void ${name}(const uint8_t *d, size_t size) {
        if (is_${name}(d, size)) abort();
      }`,
  );
  const calls = Object.keys(puzzles).map((name) => `${name}(data, size);`);
  const source = harness(calls.join('\n'), [SHARED, ...functions].join('\n'));
  const { bugs } = await fuzz(write('puzzles.c', source), runs, ...options);
  return bugs.map(({ location }) => location.function);
}

let solved: string[];

beforeAll(async () => {
  solved = await solve(PUZZLES, 150_000);
});

test.each(Object.keys(PUZZLES))('%s', (name) => {
  expect(solved).toContain(name);
});

test.each(Object.entries(HARD_PUZZLES))('%s', async (name, body) => {
  expect(await solve({ [name]: body }, 5_000_000, '--stop-on-crash')).toEqual([name]);
});
