/** An input being made, in place. It is the first `size` of `bytes`, and may grow to `limit`. */
export interface Draft {
  readonly bytes: Uint8Array;
  size: number;
  limit: number;
}

export function createDraft(bytes: Uint8Array): Draft {
  return { bytes, size: 0, limit: bytes.length };
}

/** Starts again from `input`, cut to fit. */
export function resetDraft(draft: Draft, input: Uint8Array): void {
  draft.limit = draft.bytes.length;
  draft.size = Math.min(input.length, draft.limit);
  draft.bytes.set(input.length > draft.limit ? input.subarray(0, draft.limit) : input);
}

/**
 * Replaces `removed` bytes at `at` by a gap of `added` bytes, which the caller must fill.
 * Returns false, and changes nothing, if the result would be too long.
 */
export function openGap(draft: Draft, at: number, removed: number, added: number): boolean {
  const size = draft.size - removed + added;
  if (size > draft.limit) return false;
  if (added !== removed) draft.bytes.copyWithin(at + added, at + removed, draft.size);
  draft.size = size;
  return true;
}

/** Replaces `removed` bytes at `at` by `added`, if the result fits. */
export function replaceBytes(
  draft: Draft,
  at: number,
  removed: number,
  added: Uint8Array,
): boolean {
  if (!openGap(draft, at, removed, added.length)) return false;
  draft.bytes.set(added, at);
  return true;
}
