// Turns the addresses that were reached into the lines and functions reached in each file.
import { relative } from 'node:path';
import type { LineTable } from './lines.js';

export interface FileCoverage {
  file: string;
  /** For each line that has code, in order, whether it was reached. */
  lines: Map<number, boolean>;
  functions: Map<string, { line: number; reached: boolean }>;
}

export interface CoverageCount {
  reached: number;
  total: number;
}

export function summarize(table: LineTable, reachedAddresses: Set<number>): FileCoverage[] {
  const files = new Map<string, FileCoverage>();
  for (const [address, places] of table) {
    const isReached = reachedAddresses.has(address);
    for (const { file, line, function: name, functionLine } of places) {
      if (!files.has(file)) files.set(file, { file, lines: new Map(), functions: new Map() });
      const { lines, functions } = files.get(file)!;
      lines.set(line, lines.get(line) || isReached);
      functions.set(name, {
        line: functionLine,
        reached: functions.get(name)?.reached || isReached,
      });
    }
  }
  return [...files.values()]
    .map((entry) => ({ ...entry, lines: new Map([...entry.lines].sort(([a], [b]) => a - b)) }))
    .sort((a, b) => (a.file < b.file ? -1 : 1));
}

const countReached = (flags: boolean[]): CoverageCount => ({
  reached: flags.filter(Boolean).length,
  total: flags.length,
});

export const countLines = (...files: FileCoverage[]): CoverageCount =>
  countReached(files.flatMap(({ lines }) => [...lines.values()]));

export const countFunctions = (...files: FileCoverage[]): CoverageCount =>
  countReached(
    files.flatMap(({ functions }) => [...functions.values()].map(({ reached }) => reached)),
  );

/** The percentage is rounded down, so that 100% means that everything was reached. */
export const percent = ({ reached, total }: CoverageCount): string =>
  `${(Math.floor((1000 * reached) / total) / 10).toFixed(1)}%`;

export const fraction = ({ reached, total }: CoverageCount): string => `${reached}/${total}`;

export function shortName(file: string): string {
  const nearby = relative('.', file);
  return nearby.startsWith('..') ? file : nearby;
}
