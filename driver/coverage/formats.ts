// Coverage as a table for the terminal, as an lcov tracefile, and as JSON.
import { printable } from '../text/escape.js';
import {
  fraction,
  percent,
  shortName,
  countFunctions,
  countLines,
  type FileCoverage,
} from './summary.js';

export function renderTable(files: FileCoverage[]): string {
  const row = (name: string, ...some: FileCoverage[]): string[] => [
    name,
    fraction(countLines(...some)),
    percent(countLines(...some)),
    fraction(countFunctions(...some)),
  ];
  const rows = [
    ['File', 'Lines', '', 'Functions'],
    ...files.map((entry) => row(printable(shortName(entry.file)), entry)),
    row('Total', ...files),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((it) => it[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return rows.map((cells) => cells.map(pad).join('  ')).join('\n');
}

function lcovRecord(entry: FileCoverage): string[] {
  const [lines, functions] = [countLines(entry), countFunctions(entry)];
  // The format has no quoting, and a comma ends a function's name.
  const named = [...entry.functions].map(([name, facts]) => ({
    ...facts,
    name: printable(name).replaceAll(',', ';'),
  }));
  return [
    `SF:${printable(entry.file)}`,
    ...named.map(({ name, line }) => `FN:${line},${name}`),
    ...named.map(({ name, reached }) => `FNDA:${Number(reached)},${name}`),
    `FNF:${functions.total}`,
    `FNH:${functions.reached}`,
    ...[...entry.lines].map(([line, reached]) => `DA:${line},${Number(reached)}`),
    `LF:${lines.total}`,
    `LH:${lines.reached}`,
    'end_of_record',
  ];
}

export function renderLcov(files: FileCoverage[]): string {
  return `${files.flatMap(lcovRecord).join('\n')}\n`;
}

export function coverageToJson(files: FileCoverage[]): object {
  return {
    lines: countLines(...files),
    functions: countFunctions(...files),
    files: files.map((entry) => ({
      file: entry.file,
      lines: countLines(entry),
      functions: countFunctions(entry),
      missedLines: [...entry.lines].flatMap(([line, reached]) => (reached ? [] : line)),
    })),
  };
}
