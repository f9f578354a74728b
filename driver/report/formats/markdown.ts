// A report for an issue tracker. All text from users and targets stands in code spans and blocks,
// where no markup, link or mention is live.
import { printable } from '../../text/escape.js';
import { grouped } from '../../text/numbers.js';
import { severityOf } from '../../triage/bugs/severity.js';
import { describe } from '../description.js';
import { describeRemainder } from '../remainder.js';
import { hitsOf, liveSections, type Report, type Section } from '../report.js';
import { describeTotal } from '../words.js';

/** These facts hold only our own words and numbers. */
const PROSE = [
  'Status',
  'Severity',
  'Weakness',
  'Reach',
  'Steering',
  'Hits',
  'Reproduces',
  'Minimised',
];

function fenceFor(text: string, least: number): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  return '`'.repeat(Math.max(least, longest + 1));
}

function span(text: string): string {
  const fence = fenceFor(text, 1);
  const padding = /^[` ]|[` ]$|^$/.test(text) ? ' ' : '';
  return fence + padding + printable(text) + padding + fence;
}

function block(lines: string[]): string[] {
  const text = lines.map((line) => printable(line).trimEnd()).join('\n');
  return lines.length > 0 ? [`${fenceFor(text, 3)}text\n${text}\n${fenceFor(text, 3)}`] : [];
}

function renderSection(section: Section): string[] {
  const { event, remarks, source, picture, blocks, facts } = describe(section);
  const { kind, location } = section.lead.bug;
  return [
    `## ${span(kind)}${location ? ` in ${span(location.function)}` : ''}`,
    ...block([event, ...remarks, ...(source.length > 0 ? ['', ...source] : [])]),
    ...block(picture),
    facts
      .map(([name, value]) => `- **${name}:** ${PROSE.includes(name) ? value : span(value)}`)
      .join('\n'),
    ...blocks.flatMap(([title, lines]) => [`### ${title}`, ...block(lines)]),
  ];
}

function renderOverview(sections: Section[]): string[] {
  const rows = sections.map((section) => {
    const { lead, others } = section;
    const more = others.length > 0 ? ` and ${others.length} more` : '';
    return `| ${severityOf(lead).level} | ${span(lead.bug.id)}${more} | ${lead.status} | ${grouped(hitsOf(section))} |`;
  });
  const head = ['| Severity | Bug | Status | Hits |', '| --- | --- | --- | --: |'];
  return rows.length > 1 ? [[...head, ...rows].join('\n')] : [];
}

export function renderMarkdown(report: Report): string {
  const sections = liveSections(report.findings);
  const paragraphs = [
    `# Bugs in ${span(report.name)}`,
    describeTotal(report),
    ...renderOverview(sections),
    ...sections.flatMap(renderSection),
    ...describeRemainder(report).flatMap(([title, lines]) => [`## ${title}`, ...block(lines)]),
  ];
  return `${paragraphs.join('\n\n')}\n`;
}
