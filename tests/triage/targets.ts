import { dirname, join } from 'node:path';
import type { Target } from '../../driver/target/target.js';
import { buildTarget } from '../../driver/toolchain/target.js';
import { openReplayer } from '../../driver/triage/replay/replayer.js';
import { scratchFolder } from '../scratch.js';

/** A folder that lasts as long as the test file. */
export function useFolder() {
  const folder = scratchFolder();
  return (name: string) => join(folder, name);
}

export async function build(source: string, output: string, ...flags: string[]) {
  await buildTarget({ sources: [source], flags, output });
  return output;
}

/** For a harness, unless `more` says otherwise. Its scratch folder is the binary's. */
export function replayerOf(binary: string, more: Partial<Target> = {}) {
  const limits = { timeoutMs: 60_000, memoryLimitMb: 0, detectLeaks: false };
  const target: Target = { binary, args: [], inputMode: 'harness', ...limits, ...more };
  return openReplayer({ target, scratch: dirname(binary) });
}

export function replayOnce(binary: string, input: string | Uint8Array, more?: Partial<Target>) {
  const replayer = replayerOf(binary, more);
  return replayer.replay({ input }).finally(replayer.close);
}

export async function crashOf(...args: Parameters<typeof replayOnce>) {
  const replay = await replayOnce(...args);
  if (!replay.bug) throw new Error(`The target ${replay.ending}: ${replay.output}`);
  return replay;
}

export const bugOf = async (...args: Parameters<typeof replayOnce>) => (await crashOf(...args)).bug;
