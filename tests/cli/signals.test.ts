import { expect, test } from '@jest/globals';
import { existsSync } from 'node:fs';
import { processesOf, until } from '../processes.js';
import { harness, useWorkspace } from './command.js';

const { path, write, cupFuzz } = useWorkspace();

/** Signals a run whose target has forked a daemon, and hangs in both processes. */
async function interrupt(signal: NodeJS.Signals) {
  const source = harness(
    `if (size) { if (!fork()) setsid(), fclose(fopen("${path(signal)}.hung", "w")); pause(); }`,
  );
  const run = cupFuzz(write(`${signal}.c`, source), '--timeout', '1h', '--json');
  await until(() => existsSync(path(`${signal}.hung`)));
  const binary = path('cup-out', signal, 'build/target');
  // The reaper, the server, the runner and the daemon.
  expect(processesOf(binary)).toHaveLength(4);
  run.kill(signal);
  const result = await run;
  await until(() => processesOf(binary).length === 0);
  return result;
}

test.each(['SIGINT', 'SIGTERM'] as const)(
  '%s ends the run with its summary and its report, and leaves no process',
  async (signal) => {
    const { stdout, exitCode } = await interrupt(signal);
    expect(exitCode).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ corpusSize: 1, bugs: [] });
    expect(existsSync(path('cup-out', signal, 'report.html'))).toBe(true);
  },
);

test('kill -9 leaves no process either, and a folder that can be read', async () => {
  await interrupt('SIGKILL');
  expect((await cupFuzz('triage', 'cup-out/SIGKILL')).exitCode).toBe(0);
});
