// Ways for a target to misbehave, and the bugs that each is.
import { harness } from '../cli/command.js';

/** Runs a statement for each part of the shared memory, which lies between `from` and `to`. */
const forShared = (statement: string) =>
  `char line[300]; unsigned long from, to; FILE *maps = fopen("/proc/self/maps", "r");
  while (fgets(line, sizeof line, maps))
    if (strstr(line, "memfd:") && sscanf(line, "%lx-%lx", &from, &to) == 2) ${statement}
  fclose(maps);`;

interface Misbehaviour {
  body: string;
  kinds?: string[];
  warning?: RegExp;
  /** Each hit takes seconds on a virtual machine that is slow to provide memory. */
  isSlow?: boolean;
}

export const UNRULY: Record<string, Misbehaviour> = {
  exits: { body: 'exit(3);', kinds: ['unexpected-exit'] },
  'floods its output': {
    body: 'for (int i = 0; i < 3000; i++) fprintf(i % 2 ? stdout : stderr, "%999d", i);',
  },
  forks: { body: 'fork();' },
  'leaves daemons': { body: 'if (!fork()) { setsid(); if (!fork()) pause(); _exit(0); }' },
  'closes its descriptors': { body: 'for (int i = 0; i < 64; i++) close(i);' },
  'kills its process group': { body: 'kill(0, SIGKILL);' },
  'stops its parent': {
    body: 'if (!access(ONCE, F_OK) && !unlink(ONCE)) kill(getppid(), SIGSTOP);',
  },
  litters: { body: 'fclose(fopen("litter", "w"));' },
  'overflows its stack': { body: 'recurse(1);', kinds: ['stack-overflow'] },
  'maps memory without end': {
    body: 'for (;;) memset(mmap(0, 1 << 24, 3, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, 1 << 24);',
    kinds: ['out-of-memory'],
    isSlow: true,
  },
  'fills the shared memory': {
    body: forShared('memset((void *)from, 0xff, to - from);'),
    warning: /overwrote the memory/,
  },
  'overwrites the shared memory': {
    body: forShared('for (int i = 1; i < 30000; i++) ((unsigned *)from)[i] = i * 2654435761u;'),
    warning: /overwrote the memory/,
  },
};

/** It misbehaves on a few inputs, and has an over-read to be found even so. `once` is a file to remove. */
export const unrulyTarget = (body: string, once: string) =>
  harness(
    `if (size == 4 && !memcmp(data, "rude", 4)) misbehave();
     if (size > 4 && !memcmp(data, "deep", 4)) return data[size];`,
    `#include <sys/mman.h>
     #define ONCE "${once}"
     static volatile int sink;
     __attribute__((noinline)) void recurse(int n) { if (n) recurse(n); sink = n; }
     __attribute__((noinline)) static void misbehave(void) { ${body} }`,
  );
