import seedrandom from 'seedrandom';

/** The loop's only source of chance, so that a seed replays a run. */
export interface Random {
  /** An integer from 0 to `bound - 1`. */
  below(bound: number): number;
  /** `items` must not be empty. */
  pick<Item>(items: readonly Item[]): Item;
}

export function createRandom(seed: string): Random {
  const { int32 } = seedrandom.xor128(seed);
  const below = (bound: number): number => (((int32() >>> 0) * bound) / 2 ** 32) | 0;
  return { below, pick: (items) => items[below(items.length)] };
}
