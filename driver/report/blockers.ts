// A blocker is a branch of which no input has taken one side. It shows where the search is stuck.
import { printable } from '../text/escape.js';
import { counted } from '../text/numbers.js';
import type { Location } from '../triage/bugs/bug.js';
import { describeLocation, place } from './words.js';

export interface SourcePlace extends Location {
  /** The text of the line, if it is known. */
  source: string | null;
}

export interface Blocker {
  branch: SourcePlace;
  /** The first unreached line on the side that was never taken. */
  leadsTo: SourcePlace;
  /** The unreached lines behind it, other than those of an earlier blocker, and their functions. */
  lines: number;
  functions: number;
  /** Its target's name, if there are several. */
  target?: string;
}

export const BLOCKERS_TITLE = 'Where it is stuck';

const quoted = ({ source }: SourcePlace): string[] =>
  source ? [`      ${source.trim().replaceAll('\t', ' ')}`] : [];

export function describeBlockers(blockers: Blocker[]): string[] {
  return blockers.flatMap(({ branch, leadsTo, lines, functions, target }) => [
    `${target === undefined ? '' : `${target}: `}${counted(lines, 'line')} in ` +
      `${counted(functions, 'function')} behind ${describeLocation(branch)}`,
    ...quoted(branch),
    `    which never goes on to ${place(leadsTo)}`,
    ...quoted(leadsTo),
  ]);
}

/** For a terminal. */
export function renderBlockers(blockers: Blocker[]): string {
  const lines = describeBlockers(blockers).map((line) => `  ${printable(line)}`);
  return [`${BLOCKERS_TITLE}:`, ...lines].join('\n');
}
