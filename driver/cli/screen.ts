// The lines of the live screen, and of `cup-fuzz status`, for a given size.
import type { Status } from '../campaign/campaign.js';
import { hitsOf, liveSections, type Moment, type UninitializedStatus } from '../report/report.js';
import { countBugs, describeLocation } from '../report/words.js';
import { printable } from '../text/escape.js';
import { counted, duration, grouped } from '../text/numbers.js';
import { isLive } from '../triage/bugs/finding.js';

export interface Look {
  columns: number;
  rows: number;
  colour: boolean;
  unicode: boolean;
}

const BARS = { unicode: '▁▂▃▄▅▆▇█', ascii: '_.,-~=*#' };
const SPARKLINE = { least: 4, most: 40 };
const LABEL_WIDTH = 11;
const STYLES = { plain: '', title: '1', bad: '31', faint: '2' };

type Line = [text: string, style?: keyof typeof STYLES];

export function sparkline(history: Moment[], width: number, unicode: boolean): string {
  const bars = BARS[unicode ? 'unicode' : 'ascii'];
  const seconds = history.at(-1)?.seconds ?? 0;
  const most = Math.max(...history.map(({ edges }) => edges), 1);
  return Array.from({ length: width }, (_, column) => {
    const then = history.findLast((moment) => moment.seconds <= (seconds * (column + 1)) / width);
    return bars[Math.round(((then?.edges ?? 0) / most) * (bars.length - 1))];
  }).join('');
}

function describeCheck({ status, execs }: UninitializedStatus): string {
  if (status === 'on') return `${grouped(execs)} checked for uninitialised memory`;
  return `uninitialised memory not checked${status === 'building' ? ' yet' : ''}`;
}

export function describeStatus({
  execs,
  execsPerSecond,
  edges,
  corpusSize,
  findings,
  uninitialized,
}: Omit<Status, 'idleSeconds'>): string {
  return [
    `${counted(execs, 'exec')} (${grouped(execsPerSecond)}/s)`,
    counted(edges, 'edge'),
    `${counted(corpusSize, 'input')} in the corpus`,
    ...(uninitialized ? [describeCheck(uninitialized)] : []),
    countBugs(findings),
  ].join(', ');
}

const labelled = (label: string, value: string): string =>
  ` ${label.padEnd(LABEL_WIDTH - 1)}${value}`;

function withSparkline(text: string, { history }: Status, { columns, unicode }: Look): string {
  const width = Math.min(columns - text.length - 2, SPARKLINE.most);
  return width < SPARKLINE.least ? text : `${text} ${sparkline(history, width, unicode)}`;
}

function figureLines(status: Status, look: Look, title: string): Line[] {
  const { execs, execsPerSecond, edges, corpusSize, findings, idleSeconds, uninitialized } = status;
  const check: Line[] = uninitialized ? [[labelled('inputs', describeCheck(uninitialized))]] : [];
  return [
    [title, 'title'],
    [labelled('speed', `${grouped(execsPerSecond)}/s, ${counted(execs, 'exec')}`)],
    [withSparkline(labelled('coverage', counted(edges, 'edge')), status, look)],
    [labelled('corpus', counted(corpusSize, 'input'))],
    ...check,
    [labelled('last find', `${duration(idleSeconds)} ago`)],
    [labelled('bugs', countBugs(findings)), findings.some(isLive) ? 'bad' : 'plain'],
  ];
}

/** What is shown where there is room for it. */
function detailLines({ findings, workers }: Status): Line[] {
  const bugs = liveSections(findings).map((section): Line => {
    const { bug } = section.lead;
    const where = bug.location ? ` at ${describeLocation(bug.location)}` : '';
    return [`   ${bug.kind}${where} (${counted(hitsOf(section), 'hit')})`];
  });
  const others = (workers ?? []).map(({ name, jobs, execsPerSecond, silentSeconds }): Line => {
    const state =
      silentSeconds > 0 ? `silent for ${duration(silentSeconds)}` : `${grouped(execsPerSecond)}/s`;
    return [`   ${name}: ${counted(jobs, 'job')}, ${state}`, silentSeconds > 0 ? 'faint' : 'plain'];
  });
  const heading: Line[] = workers
    ? [[labelled('workers', workers.length > 0 ? String(workers.length) : 'none yet')]]
    : [];
  return [...bugs, ...heading, ...others];
}

function briefLine(status: Status, look: Look): Line {
  const { name, execsPerSecond, edges, findings } = status;
  const text = `${name}: ${countBugs(findings)}, ${grouped(execsPerSecond)}/s, ${counted(edges, 'edge')}`;
  return [withSparkline(text, status, look), findings.some(isLive) ? 'bad' : 'plain'];
}

function fit(lines: Line[], rows: number): Line[] {
  if (lines.length <= rows) return lines;
  const rest: Line = [`   and ${lines.length - rows + 1} more`, 'faint'];
  return rows > 1 ? [...lines.slice(0, rows - 1), rest] : lines.slice(0, rows);
}

/** At most `rows` lines of at most `columns` characters. */
export function renderScreen(
  statuses: Status[],
  look: Look,
  titleOf: (status: Status) => string,
): string[] {
  const share = Math.floor(look.rows / statuses.length);
  const blocks = statuses.map((status) => {
    const figures = figureLines(status, look, titleOf(status));
    if (figures.length > share) return [briefLine(status, look)];
    return [...figures, ...fit(detailLines(status), share - figures.length)];
  });
  return fit(blocks.flat(), look.rows).map(([text, style = 'plain']) => {
    const shown = [...printable(text)].slice(0, look.columns).join('');
    return look.colour && style !== 'plain' ? `\x1b[${STYLES[style]}m${shown}\x1b[0m` : shown;
  });
}
