// Makes a failing case smaller, by trying ever smaller cuts. It knows nothing of bugs.

/** Whether a candidate still fails in the same way. Once it gives null, no more may be tried. */
export type Judge<Case> = (candidate: Case) => Promise<boolean | null>;

/** This byte is readable as text ("0"), and is a small number in binary formats. */
const FILLER = 0x30;

/** An edit returns null if it would change nothing. */
type Edit<Case> = (current: Case, start: number, end: number) => Case | null;

/** Tries `edit` on every chunk, from halves down to single items. Returns null when cut short. */
async function sweep<Case extends { length: number }>(
  best: { value: Case },
  edit: Edit<Case>,
  judge: Judge<Case>,
): Promise<boolean | null> {
  let hasChanged = false;
  const longest = 2 ** Math.floor(Math.log2(Math.max(best.value.length, 1)));
  for (let chunk = longest; chunk >= 1; chunk /= 2) {
    // Chunks are tried from the end, since a parser that fails early needs none of what follows.
    for (let end = best.value.length; end > 0; end -= chunk) {
      const candidate = edit(best.value, Math.max(end - chunk, 0), end);
      const verdict = candidate !== null && (await judge(candidate));
      if (verdict === null) return null;
      if (!verdict) continue;
      best.value = candidate!;
      hasChanged = true;
    }
  }
  return hasChanged;
}

/** Removes items until no single one can be removed, or until the judge returns null. */
export async function shrinkList<Item>(items: Item[], judge: Judge<Item[]>): Promise<Item[]> {
  const best = { value: items };
  while (await sweep(best, (list, start, end) => list.toSpliced(start, end - start), judge));
  return best.value;
}

const cut: Edit<Uint8Array> = (bytes, start, end) =>
  Buffer.concat([bytes.subarray(0, start), bytes.subarray(end)]);

const blank: Edit<Uint8Array> = (bytes, start, end) =>
  bytes.subarray(start, end).every((byte) => byte === FILLER)
    ? null
    : Buffer.from(bytes).fill(FILLER, start, end);

/** Removes bytes in the same way, and then sets those whose value does not matter to "0". */
export async function shrinkBytes(
  input: Uint8Array,
  judge: Judge<Uint8Array>,
): Promise<Uint8Array> {
  const best = { value: input };
  for (;;) {
    const wasCut = await sweep(best, cut, judge);
    if (wasCut === null || !(wasCut || (await sweep(best, blank, judge)))) return best.value;
  }
}
