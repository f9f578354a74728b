import { execa } from 'execa';

export interface Measurement {
  seconds: number;
  megabytes: number;
  output: string;
}

export async function timed(task: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await task();
  return (performance.now() - started) / 1000;
}

/** Wall time and peak resident memory. Neither sanitizer looks for leaks. */
export async function measure(binary: string, args: string[]): Promise<Measurement> {
  const env = { ASAN_OPTIONS: 'detect_leaks=0' };
  const { stdout, stderr, durationMs } = await execa(
    '/usr/bin/time',
    ['-f', '%M', binary, ...args],
    { env },
  );
  return {
    seconds: durationMs / 1000,
    megabytes: Number(stderr.split('\n').at(-1)) / 1024,
    output: stdout,
  };
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2;
}

export const geomean = (values: number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export function printTable(header: string[], rows: string[][]): void {
  const lines = [header, header.map(() => '---'), ...rows].map(
    (cells) => `| ${cells.join(' | ')} |`,
  );
  console.log(`\n${lines.join('\n')}`);
}
