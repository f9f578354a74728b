import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { useWorkspace } from './command.js';

const { write, path, cupFuzz, json, fuzz } = useWorkspace();

// A prompt that flushes, more output than a terminal holds, and then raw keys with no way out.
const PROGRAM = `#define _GNU_SOURCE
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>
int main(void) {
  if (!isatty(0) || !isatty(1)) return 1;
  char *password = getpass("Password: ");
  if (!password || strcmp(password, "sesame")) return 1;
  printf("%20000s\\n", "Welcome");
  struct termios raw;
  tcgetattr(0, &raw);
  cfmakeraw(&raw);
  tcsetattr(0, TCSAFLUSH, &raw);
  volatile char marks[2];
  for (int count = 0;;)
    if (getchar() == 3) marks[count++] = 1;
}`;

test('a program that insists on a terminal is fuzzed in one, and its crash replays', async () => {
  write('seeds/near', 'sesame\n\x03\x03');
  const options = ['--pty', '--corpus', 'seeds', '--stop-on-crash'];
  const { bugs, out } = await fuzz(write('login.c', PROGRAM), 5000, ...options);
  expect(bugs).toMatchObject([{ kind: 'stack-buffer-overflow', location: { line: 17 } }]);
  expect(readFileSync(`${out}/crashes/${bugs[0].id}/report.txt`, 'utf8')).toContain(' --pty ');

  const replay = ['run', `${out}/build/target`, '--input'];
  expect((await json(...replay, bugs[0].input, '--pty', '--json')).bugs[0].id).toBe(bugs[0].id);
  expect((await cupFuzz(...replay, bugs[0].input)).stderr).toContain('exited with status 1');
  const endless = await cupFuzz(...replay, path('seeds/near'), '--pty');
  expect(endless).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('SIGHUP') });
});
