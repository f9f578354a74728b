// Results go to standard output, and everything else to standard error.
import type { Status } from '../campaign/campaign.js';
import { bugToJson, printable } from '../triage/index.js';

export type Result = Omit<Status, 'hitIds'>;

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** File names and a target's output may hold escapes, which must not reach a terminal. */
export function tell(text: string): void {
  process.stderr.write(`${text.split('\n').map(printable).join('\n')}\n`);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Names the inputs that failed. `fate` says what became of them. */
export function tellFailures(fate: string, failures: { input: string; kind: string }[]): void {
  if (failures.length === 0) return;
  tell(`These inputs ${fate}. \`cup-fuzz run\` reports their bugs.`);
  for (const { input, kind } of failures) tell(`  ${kind}: ${printable(input)}`);
}

export function printJson({ findings, ...result }: Result, extra: object = {}): void {
  const { execs, execsPerSecond, edges, corpusSize, elapsedSeconds } = result;
  const bugs = findings.map((finding) => bugToJson(finding.bug, finding));
  const json = { execs, execsPerSecond, edges, corpusSize, elapsedSeconds, ...extra, bugs };
  print(JSON.stringify(json, null, 2));
}

export function exitStatus({ findings }: Result): number {
  return findings.length > 0 ? 1 : 0;
}
