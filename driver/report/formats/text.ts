// Reports for a terminal or a text file. They end in a newline, and hold no escapes.
import { printable } from '../../text/escape.js';
import { describe } from '../description.js';
import { describeRemainder } from '../remainder.js';
import { liveSections, type Report, type Section } from '../report.js';
import { describeTotal } from '../words.js';

const LABEL_WIDTH = 12;

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
const joined = (lines: string[]): string =>
  `${lines.map((line) => printable(line).trimEnd()).join('\n')}\n`;

export function renderSection(section: Section): string {
  const { event, remarks, source, picture, blocks, facts } = describe(section);
  return joined([
    `${section.lead.bug.kind}: ${event}`,
    ...indented([
      ...remarks,
      ...indented(source),
      ...(picture.length > 0 ? ['', ...indented(picture)] : []),
      ...blocks.flatMap(([title, lines]) => ['', `${title}:`, ...indented(lines)]),
      '',
      ...facts.map(([name, value]) => `${name}:`.padEnd(LABEL_WIDTH) + value),
    ]),
  ]);
}

export function renderText(report: Report): string {
  return [
    ...liveSections(report.findings).map(renderSection),
    ...describeRemainder(report).map(([title, lines]) => joined([`${title}:`, ...indented(lines)])),
    joined([describeTotal(report)]),
  ].join('\n');
}
