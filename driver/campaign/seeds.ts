import { readStart } from '../os/files.js';

const DEFAULT_MAX_LENGTH = 4096;
const MAX_INFERRED_LENGTH = 1 << 20;

/**
 * The inputs to start from, cut to the length limit, and that limit. The empty input is one of
 * them. Shortest come first, so that of inputs with the same coverage the cheapest is kept.
 */
export function readSeeds(
  paths: string[],
  maxLength?: number,
): { seeds: Uint8Array[]; maxLength: number } {
  const seeds = paths
    .map((path) => readStart(path, maxLength ?? MAX_INFERRED_LENGTH))
    .filter((seed) => seed.length > 0)
    .sort((a, b) => a.length - b.length);
  return {
    seeds: [new Uint8Array(0), ...seeds],
    maxLength: maxLength ?? Math.max(DEFAULT_MAX_LENGTH, seeds.at(-1)?.length ?? 0),
  };
}
