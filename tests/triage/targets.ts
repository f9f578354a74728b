import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';
import { buildTarget } from '../../driver/toolchain/target.js';
import { openTriage, type TriageOptions } from '../../driver/triage/index.js';

/** A folder that lasts as long as the test file. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cup-triage-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return (name: string) => join(folder, name);
}

export async function build(source: string, output: string, ...flags: string[]) {
  await buildTarget({ sources: [source], flags, output });
  return output;
}

/** Replays one input, and leaves its log beside the binary. */
export async function replayOnce(binary: string, input: string, more: Partial<TriageOptions> = {}) {
  const triage = openTriage({ binary, inputMode: 'harness', timeoutMs: 60_000, ...more });
  try {
    return await triage.replay(input, `${binary}.log`);
  } finally {
    await triage.close();
  }
}

export async function bugOf(...args: Parameters<typeof replayOnce>) {
  const replay = await replayOnce(...args);
  if (!replay.reproduced) throw new Error(`The target ${replay.ending}: ${replay.output}`);
  return replay.bug;
}
