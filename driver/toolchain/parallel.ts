import { availableParallelism } from 'node:os';

/** Runs `task` on every item, by default on as many at once as there are cores. `lane` numbers those. */
export async function inParallel<T, R>(
  items: T[],
  task: (item: T, lane: number) => Promise<R>,
  lanes = availableParallelism(),
): Promise<R[]> {
  const results: R[] = [];
  let next = 0;
  const runLane = async (_: unknown, lane: number): Promise<void> => {
    while (next < items.length) {
      const index = next++;
      results[index] = await task(items[index], lane).catch((error: unknown) => {
        next = items.length;
        throw error;
      });
    }
  };
  // All lanes finish before a failure is passed on, so that none outlives the caller's clean-up.
  for (const outcome of await Promise.allSettled(Array.from({ length: lanes }, runLane)))
    if (outcome.status === 'rejected') throw outcome.reason;
  return results;
}
