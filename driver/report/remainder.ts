// What a report lists after the bugs to be fixed.
import { grouped } from '../text/numbers.js';
import { isLive } from '../triage/bugs/finding.js';
import { BLOCKERS_TITLE, describeBlockers } from './blockers.js';
import type { Report } from './report.js';
import { describeRest, summarizeBug } from './words.js';

/** Each list is cut to this length. The JSON output has every item. */
const LISTED = 20;

function capped(lines: string[]): string[] {
  if (lines.length <= LISTED) return lines;
  return [...lines.slice(0, LISTED), `... and ${grouped(lines.length - LISTED)} more`];
}

/** Lines of plain text, by title. None is empty. */
export function describeRemainder(report: Report): [string, string[]][] {
  const { findings, notReproduced = [], errors = [], untested = [], warnings } = report;
  const resting = findings.filter((finding) => !isLive(finding));
  const lists: [string, string[]][] = [
    [
      'Fixed or suppressed',
      resting.flatMap((it) => [`${it.bug.id}: ${describeRest(it)}`, `  ${summarizeBug(it.bug)}`]),
    ],
    [
      'Did not reproduce',
      capped(notReproduced.map(({ input, ending }) => `${input}: the target ${ending}`)),
    ],
    ['Could not be triaged', capped(errors.map(({ message }) => message))],
    [BLOCKERS_TITLE, describeBlockers(report.blockers ?? [])],
    ['Not tested', untested],
    ['Warnings', warnings],
  ];
  return lists.filter(([, lines]) => lines.length > 0);
}
