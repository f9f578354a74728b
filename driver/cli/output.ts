// Results go to standard output, and everything else to standard error.
import { stringify } from '../report/formats/json.js';
import type { Report } from '../report/report.js';
import { printable } from '../text/escape.js';
import { isLive } from '../triage/bugs/finding.js';
import { isInteractive, openOverlay } from './overlay.js';

/** The live screen, on a terminal. All else that is printed goes above it. */
export const overlay = isInteractive(process.stderr) ? openOverlay(process.stderr) : undefined;

/** File names and a target's output may hold escapes, which must not reach a terminal. */
const safeLines = (text: string): string => `${text.split('\n').map(printable).join('\n')}\n`;

export function print(text: string): void {
  overlay?.erase();
  process.stdout.write(safeLines(text));
}

export function tell(text: string): void {
  overlay?.erase();
  process.stderr.write(safeLines(text));
}

/** Prints text that its format has already escaped. */
export function printDocument(document: string): void {
  overlay?.erase();
  process.stdout.write(document);
}

export const printJson = (value: unknown): void => printDocument(stringify(value));

/** Names the inputs that failed. `fate` says what became of them. */
export function tellFailures(fate: string, failures: { input: string; kind: string }[]): void {
  if (failures.length === 0) return;
  tell(`These inputs ${fate}. \`cup-fuzz run\` reports their bugs.`);
  for (const { input, kind } of failures) tell(`  ${kind}: ${printable(input)}`);
}

export function exitStatus({ findings, errors = [], untested = [] }: Report): number {
  if (findings.some(isLive)) return 1;
  return errors.length + untested.length > 0 ? 2 : 0;
}
