import { expect } from '@jest/globals';
import { readdirSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** The processes that run this program, or one in this folder. */
export function processesOf(path: string) {
  return readdirSync('/proc').filter((pid) => {
    try {
      const program = readlinkSync(`/proc/${pid}/exe`).replace(/ \(deleted\)$/, '');
      return program === path || program.startsWith(`${path}/`);
    } catch {
      return false;
    }
  });
}

export async function until(condition: () => unknown) {
  for (let tries = 0; tries < 3000; tries++) {
    if (await condition()) return;
    await sleep(20);
  }
  expect(`${condition} is still false`).toBe('true');
}

/** All that a running command has printed so far. */
export function outputOf(command) {
  let text = '';
  for (const stream of [command.stdout, command.stderr])
    stream.on('data', (chunk) => (text += chunk));
  return () => text;
}
