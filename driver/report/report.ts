// The data that every format renders, and the order in which bugs are shown.
import type { BucketedFiles } from '../triage/bucket-files.js';
import { isLive, type Finding } from '../triage/bugs/finding.js';
import { LEVELS, severityOf } from '../triage/bugs/severity.js';
import type { Blocker } from './blockers.js';

/** A campaign at one moment of its fuzzing time. */
export interface Moment {
  seconds: number;
  execs: number;
  edges: number;
}

export interface Figures {
  execs: number;
  execsPerSecond: number;
  edges: number;
  corpusSize: number;
  elapsedSeconds: number;
}

/** These are in the order in which one target's status stands for that of several. */
export const CHECK_STATUSES = ['failed', 'building', 'on'] as const;

/** The check for uninitialised memory in one run. */
export interface UninitializedStatus {
  status: (typeof CHECK_STATUSES)[number];
  /** How many inputs the second build has run. */
  execs: number;
}

export interface Report extends Figures, Partial<Omit<BucketedFiles, 'buckets'>> {
  name: string;
  /** What `execs` counts. */
  unit: 'exec' | 'input' | 'log';
  findings: Finding[];
  history: Moment[];
  /** Warnings about anything that makes the result less trustworthy. */
  warnings: string[];
  /** For each target of which no input finished, the cause and the cure. */
  untested?: string[];
  /** Where the last run was stuck, if that was worked out. */
  blockers?: Blocker[];
  /** This is absent if the run had no second build. */
  uninitialized?: UninitializedStatus;
  /** The reports that this one sums up. */
  parts?: Report[];
}

/** One bug, all the bugs of a line that is reached with many objects, or one origin's many uses. */
export interface Section {
  lead: Finding;
  others: Finding[];
}

/**
 * Two objects at one line suggest two callers' mistakes. More suggest that the line is at fault.
 */
const MANY_OBJECTS = 3;

/** Once unwritten memory has led to a crash, all its uses share the one report of that cause. */
const shareReport = (group: readonly Finding[]): boolean =>
  group.length >= MANY_OBJECTS || (group.length > 1 && group.some(({ bug }) => bug.consequences));

export function emptyReport(name: string, unit: Report['unit']): Report {
  const figures = { execs: 0, execsPerSecond: 0, edges: 0, corpusSize: 0, elapsedSeconds: 0 };
  return { name, unit, ...figures, findings: [], history: [], warnings: [] };
}

function combineChecks(checks: UninitializedStatus[]): UninitializedStatus | undefined {
  const status = CHECK_STATUSES.find((it) => checks.some((check) => check.status === it));
  return status && { status, execs: checks.reduce((sum, { execs }) => sum + execs, 0) };
}

export function combineReports(name: string, parts: Report[]): Report {
  if (parts.length === 1) return parts[0];
  const sum = (field: keyof Figures): number => parts.reduce((all, part) => all + part[field], 0);
  const seconds = sum('elapsedSeconds');
  const recent = parts.reduce((all, part) => all + part.execsPerSecond * part.elapsedSeconds, 0);
  return {
    ...emptyReport(name, parts.every(({ unit }) => unit === 'exec') ? 'exec' : 'input'),
    execs: sum('execs'),
    edges: sum('edges'),
    corpusSize: sum('corpusSize'),
    parts,
    execsPerSecond: seconds > 0 ? Math.round(recent / seconds) : 0,
    elapsedSeconds: Number(seconds.toFixed(3)),
    findings: parts.flatMap((part) => part.findings.map((it) => ({ ...it, target: part.name }))),
    warnings: parts.flatMap((part) => part.warnings.map((text) => `${part.name}: ${text}`)),
    notReproduced: parts.flatMap(({ notReproduced = [] }) => notReproduced),
    untested: parts.flatMap(({ name, untested = [] }) => untested.map((it) => `${name}: ${it}`)),
    blockers: parts.flatMap(({ name, blockers = [] }) =>
      blockers.map((it) => ({ ...it, target: name })),
    ),
    uninitialized: combineChecks(parts.flatMap(({ uninitialized }) => uninitialized ?? [])),
    errors: parts.flatMap(({ errors = [] }) => errors),
  };
}

function rank(finding: Finding): number {
  const level = LEVELS.indexOf(severityOf(finding).level);
  return finding.reproduces === 'never' ? level + 0.5 : level;
}

/** The bugs to be fixed, worst first. */
export function liveSections(findings: Finding[]): Section[] {
  const sorted = findings.filter(isLive).sort((a, b) => rank(a) - rank(b));
  return sorted.flatMap((lead) => {
    const line = sorted.filter(
      ({ bug, target }) => bug.group === lead.bug.group && target === lead.target,
    );
    if (!shareReport(line)) return [{ lead, others: [] }];
    return line[0] === lead ? [{ lead, others: line.slice(1) }] : [];
  });
}

export const hitsOf = ({ lead, others }: Section): number =>
  others.reduce((sum, { hits }) => sum + hits, lead.hits);

/** The bugs to be fixed, in the order of `findings`. */
export function sectionsInOrder(findings: Finding[]): Section[] {
  return liveSections(findings).sort((a, b) => findings.indexOf(a.lead) - findings.indexOf(b.lead));
}

/** Whether a report would show the bug only as one more object at its line. */
export function joinsGroup(finding: Finding, all: readonly Finding[]): boolean {
  return shareReport(all.filter((it) => isLive(it) && it.bug.group === finding.bug.group));
}
