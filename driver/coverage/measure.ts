// Replays inputs under the tracer, with a breakpoint on each line that no input has reached yet.
// runtime/tracer/breakpoints.c specifies the file through which they are shared.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readInput } from '../os/files.js';
import { inParallel } from '../os/parallel.js';
import type { Target } from '../target/target.js';
import { openReplayer, type Replayer } from '../triage/replay/replayer.js';

export interface Measurement {
  reached: Set<number>;
  /** The inputs that crashed. The lines that they reached before that count as covered. */
  failures: { input: string; kind: string }[];
}

/** A harness runs this many inputs in one process. */
const INPUTS_PER_PROCESS = 256;

async function withBreakpoints(
  target: Target,
  addresses: number[],
  scratch: string,
  replayAll: (replayer: Replayer) => Promise<unknown>,
): Promise<Set<number>> {
  const path = join(scratch, 'breakpoints');
  writeFileSync(path, Uint32Array.from(addresses.flatMap((address) => [address, 0])));
  const replayer = openReplayer({
    target: { ...target, detectLeaks: false },
    scratch,
    env: { CUP_BREAKPOINTS: path },
  });
  try {
    await replayAll(replayer);
    const records = readFileSync(path);
    return new Set(addresses.filter((_, index) => records.readUInt32LE(index * 8 + 4)));
  } finally {
    await replayer.close();
  }
}

/** `addresses` must ascend. */
export async function measureCoverage(
  target: Target,
  addresses: number[],
  inputs: string[],
  scratch: string,
): Promise<Measurement> {
  let failures: Measurement['failures'][] = [];
  const reached = await withBreakpoints(target, addresses, scratch, async (replayer) => {
    failures = await inParallel(inputs, async (input) => {
      const { bug } = await replayer.replay({ input });
      return bug ? [{ input, kind: bug.kind }] : [];
    });
  });
  return { reached, failures: failures.flat() };
}

/**
 * Measures faster, by giving a harness many of the `clean` inputs in one process. Returns nothing
 * if it has not started the last replay after `limitMs`.
 */
export async function measureTogether(
  target: Target,
  addresses: number[],
  { clean, failing }: Record<'clean' | 'failing', string[]>,
  scratch: string,
  limitMs: number,
): Promise<Set<number> | undefined> {
  const size = target.inputMode === 'harness' ? INPUTS_PER_PROCESS : 1;
  const groups = failing.map((input) => [input]);
  for (let at = 0; at < clean.length; at += size) groups.push(clean.slice(at, at + size));
  const deadline = performance.now() + limitMs;
  let isLate = false;

  async function replayGroup(replayer: Replayer, group: string[]): Promise<void> {
    if ((isLate ||= performance.now() > deadline)) return;
    const { bug } = await replayer.replay({
      input: group[0],
      earlier: group.slice(1).map(readInput),
    });
    // A crash has cut the rest of the group off.
    if (bug && group.length > 1) for (const input of group) await replayGroup(replayer, [input]);
  }

  const reached = await withBreakpoints(target, addresses, scratch, (replayer) =>
    inParallel(groups, (group) => replayGroup(replayer, group)),
  );
  return isLate ? undefined : reached;
}
