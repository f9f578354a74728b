import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { useWorkspace } from './command.js';

const { path, write, cupFuzz, json } = useWorkspace();
const SOURCE = `#include <pthread.h>
#include <stdio.h>
volatile int seen;
void never(void) { seen = '<'; } // </pre><script>alert(1)</script>
void *in_thread(void *unused) { return unused; }
int main(void) {
  int key = getchar();
  pthread_t thread;
  if (key == 't' && !pthread_create(&thread, 0, in_thread, 0))
    pthread_join(thread, 0);
  if (key == 'n')
    never();
  if (key == '!') {
    seen = *(volatile int *)0;
    seen = 1;
  }
}
`;

test('the lines reached, in threads and before a crash too, as a table, lcov and a page', async () => {
  write('<b>.c', SOURCE);
  write('inputs/thread', 't');
  write('inputs/crash', '!');
  const reports = ['--lcov', 'lcov.info', '--html', 'page.html'];
  const { stdout, stderr, exitCode } = await cupFuzz('coverage', '<b>.c', 'inputs', ...reports);
  expect(stderr).toContain('null-dereference: inputs/crash');
  expect(exitCode).toBe(1);
  expect(stdout).toMatch(/^File .*\n<b>\.c +\d+\/\d+ +\d+\.\d% +2\/3\nTotal /);

  const lcov = readFileSync(path('lcov.info'), 'utf8').split('\n');
  const reached = [5, 7, 10, 14].map((line) => `DA:${line},1`);
  const missed = [4, 12, 15].map((line) => `DA:${line},0`);
  expect(lcov).toEqual(expect.arrayContaining([...reached, ...missed, 'FNDA:0,never']));

  const page = readFileSync(path('page.html'), 'utf8');
  expect(page).toContain('data-line="12" class="missed">    never();');
  expect(page).toContain('&#60;script&#62;');
  expect(page).not.toMatch(/<script|<b>/);
});

test('any program from cup-cc can be measured', async () => {
  write('plain.c', SOURCE);
  write('n', 'n');
  await execa(projectPath('bin/cup-cc'), ['-O2', 'plain.c', '-o', 'plain'], { cwd: path() });
  const { files, exitCode } = await json('coverage', 'plain', 'n', '--json');
  expect(exitCode).toBe(0);
  expect(files).toMatchObject([{ functions: { reached: 2, total: 3 } }]);
  expect(files[0].missedLines).toEqual(expect.arrayContaining([5, 10, 14]));
  expect(files[0].missedLines).not.toContain(4);
});
