// Replays inputs under the tracer, with a breakpoint on each line that no input has reached yet.
// runtime/tracer/breakpoints.c specifies the file through which they are shared.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inParallel } from '../os/parallel.js';
import type { Target } from '../target/target.js';
import { openReplayer } from '../triage/replay/replayer.js';

export interface Measurement {
  reached: Set<number>;
  /** The inputs that crashed. The lines that they reached before that count as covered. */
  failures: { input: string; kind: string }[];
}

/** `addresses` must ascend. */
export async function measureCoverage(
  target: Target,
  addresses: number[],
  inputs: string[],
  scratch: string,
): Promise<Measurement> {
  const path = join(scratch, 'breakpoints');
  writeFileSync(path, Uint32Array.from(addresses.flatMap((address) => [address, 0])));
  const replayer = openReplayer({
    target: { ...target, detectLeaks: false },
    scratch,
    env: { CUP_BREAKPOINTS: path },
  });
  try {
    const failures = await inParallel(inputs, async (input) => {
      const { bug } = await replayer.replay({ input });
      return bug ? [{ input, kind: bug.kind }] : [];
    });
    const records = readFileSync(path);
    const reached = addresses.filter((_, index) => records.readUInt32LE(index * 8 + 4));
    return { reached: new Set(reached), failures: failures.flat() };
  } finally {
    await replayer.close();
  }
}
