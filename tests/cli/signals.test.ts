import { expect, test } from '@jest/globals';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { harness, useWorkspace } from './command.js';

const { path, write, cupFuzz } = useWorkspace();

function processesOf(binary: string) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readlinkSync(`/proc/${pid}/exe`) === binary;
    } catch {
      return false;
    }
  });
}

async function until(condition: () => boolean) {
  for (let tries = 0; tries < 3000 && !condition(); tries++) await sleep(20);
  expect(condition()).toBe(true);
}

/** Signals a run whose target has forked, and hangs in both processes. */
async function interrupt(signal: NodeJS.Signals) {
  const source = harness(`if (size) { fork(); fclose(fopen("${signal}.hung", "w")); pause(); }`);
  const run = cupFuzz(write(`${signal}.c`, source), '--timeout', '1h', '--json');
  await until(() => existsSync(path(`${signal}.hung`)));
  const binary = path('cup-out', signal, 'build/target');
  expect(processesOf(binary)).toHaveLength(3);
  run.kill(signal);
  const result = await run;
  await until(() => processesOf(binary).length === 0);
  return result;
}

test('Ctrl-C ends the run with its summary, and leaves no process', async () => {
  const { stdout, exitCode } = await interrupt('SIGINT');
  expect(exitCode).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ corpusSize: 1, bugs: [] });
});

test('kill -9 leaves no process either, and a folder that can be read', async () => {
  await interrupt('SIGKILL');
  expect((await cupFuzz('triage', 'cup-out/SIGKILL')).exitCode).toBe(0);
});
