// A program may end itself when it has no memory: by `exit`, by `abort` as xmalloc does, or by not
// catching std::bad_alloc. That is a way of handling the failure, and no bug. A failed assertion is one.
import type { Bug } from './bug.js';

export function givesUpForLackOfMemory({ failedAllocation, kind, stack }: Bug): boolean {
  if (!failedAllocation) return false;
  const hasAsserted = stack.some((frame) => frame.function === '__assert_fail');
  return kind === 'unexpected-exit' || (kind === 'abort' && !hasAsserted);
}
