// The limits on options' values, and the parsers of their flags.
import { InvalidArgumentError } from 'commander';

export const MAX_INPUT_BYTES = 1 << 23;
export const MAX_JOBS = 1024;
export const MAX_MEMORY_MB = 2 ** 31;

const UNIT_SECONDS: Record<string, number> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86400 };
const NUMBER = String.raw`\d+(?:\.\d+)?`;
const PART = new RegExp(`(${NUMBER}) *(ms|[smhd]|)`, 'g');
export const DURATION = new RegExp(`^ *(?:${NUMBER} *|(?:${NUMBER} *(?:ms|[smhd]) *)+)$`);
export const TIME_ERROR = 'Give a time above zero, such as 90, 500ms, 15m or 8h';

/** Seconds, from `90`, `1.5`, `250ms`, `8h` or `1h30m`. */
export function parseDuration(text: string): number {
  const parts = DURATION.test(text) ? [...text.matchAll(PART)] : [];
  const seconds = parts.reduce(
    (sum, [, count, unit]) => sum + +count * UNIT_SECONDS[unit || 's'],
    0,
  );
  if (seconds > 0) return seconds;
  throw new InvalidArgumentError(`${TIME_ERROR}.`);
}

export function integerBetween(
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
