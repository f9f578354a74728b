// Tells lazy set-up from a hang. A replayed input is the first of its process, so it pays for
// whatever the target sets up on first use. When one passes the time limit, a filler of the same
// size is run twice in one process, and what its second run saves was set-up.
import type { Progress } from './progress.js';

/** The filler gets this much beyond the time limit, as in runtime/executor/set_up.c. */
const ALLOWANCE = { factor: 5, leastMs: 5000, mostMs: 60_000 };
/** Anything quicker cannot be told from a busy machine. */
const SLOW_MS = 150;
const FILLER = '~';

interface Probe {
  input: Uint8Array;
  earlier: Uint8Array[];
  timeoutMs: number;
}

export interface SetUpAllowance {
  /** What a replay gets on top of its time limit. It is 0 until slow set-up has been measured. */
  allowanceMs(): number;
  /** Call this when an input of this size has passed its limit. */
  measure(size: number): Promise<void>;
}

export function createSetUpAllowance(
  limitMs: number,
  run: (probe: Probe) => Promise<Progress>,
): SetUpAllowance {
  const { factor, leastMs, mostMs } = ALLOWANCE;
  const timeoutMs = limitMs + Math.min(Math.max(factor * limitMs, leastMs), mostMs);
  let setUpMs = 0;
  /** A quick probe costs little, and another size may yet show set-up. A slow one is not repeated. */
  let isSettled = false;
  let queue = Promise.resolve();

  async function probe(size: number): Promise<void> {
    if (isSettled) return;
    const input = Buffer.alloc(size, FILLER);
    const { hasExpired, earlierMs, lastMs } = await run({ input, earlier: [input], timeoutMs });
    isSettled = earlierMs + lastMs >= SLOW_MS;
    // If the filler crashed in its first run, all that it took may have been set-up.
    const savedMs = earlierMs === 0 ? lastMs : earlierMs - lastMs;
    const isSetUp = !hasExpired && savedMs >= SLOW_MS && (earlierMs === 0 || savedMs > lastMs);
    if (isSetUp) setUpMs = Math.min(savedMs, timeoutMs);
  }

  return {
    allowanceMs: () => 2 * setUpMs,
    measure: (size) => (queue = queue.catch(() => {}).then(() => probe(size))),
  };
}
