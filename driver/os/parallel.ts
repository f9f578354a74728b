import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';

/**
 * Runs `task` on every item, by default on as many at once as there are cores. After a failure no
 * more tasks start, and it is passed on once the running ones have ended, so that none of them
 * outlives the caller's clean-up.
 */
export async function inParallel<Item, Result>(
  items: Item[],
  task: (item: Item) => Promise<Result>,
  concurrency = availableParallelism(),
): Promise<Result[]> {
  const errors: unknown[] = [];
  const results: Result[] = [];
  await pLimit(concurrency).map(items, async (item, index) => {
    if (errors.length > 0) return;
    try {
      results[index] = await task(item);
    } catch (error) {
      errors.push(error);
    }
  });
  if (errors.length > 0) throw errors[0];
  return results;
}
