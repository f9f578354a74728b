// The output of `--json`, and what the API returns. docs/commands.md describes each field.
import { printable } from '../../text/escape.js';
import type { Bug, Consequence, FailedAllocation } from '../../triage/bugs/bug.js';
import { isLive, type Finding } from '../../triage/bugs/finding.js';
import { severityOf, type Severity } from '../../triage/bugs/severity.js';
import type { Blocker } from '../blockers.js';
import { reproduceCommand } from '../description.js';
import {
  hitsOf,
  sectionsInOrder,
  type Figures,
  type Report,
  type Section,
  type UninitializedStatus,
} from '../report.js';

type FromBug = 'id' | 'access' | 'capability' | 'location';
type Details = 'group' | 'cwe' | 'pointer' | 'detail' | 'origin' | 'stack' | 'traced';
type FromFinding = 'hits' | 'input' | 'firstSeenSeconds' | 'firstSeenAt' | 'status' | 'nowHits';
type Learnt = 'reproduces' | 'sequence' | 'log' | 'minimizedFrom' | 'reach' | 'influence';

export interface BugJson
  extends
    Pick<Bug, FromBug | Details>,
    Pick<Finding, FromFinding | Learnt | 'target' | 'suppressed'> {
  /** Later releases add kinds, so the API does not limit this to today's. */
  kind: string;
  severity: Severity;
  /** The command that reproduces the bug, quoted for a shell. */
  command: string | null;
  /** The allocation that must fail for the bug to show. */
  failedAllocation: Pick<FailedAllocation, 'number' | 'size' | 'stack'> | null;
  /** For a use of uninitialised memory, the crashes that have come of it. */
  consequences?: Consequence[];
  /** The other bugs of its group, if that has many. `hits` includes theirs. */
  others?: BugJson[];
}

export interface ResultJson extends Figures {
  seed?: number;
  /** The bugs that are open, or back again. */
  bugs: BugJson[];
  fixed: BugJson[];
  suppressed: BugJson[];
  warnings: string[];
  /** For each target of which no input finished, the cause and the cure. */
  untested: string[];
  /** The branches never taken that guard the most unreached code. */
  blockers: Blocker[];
  /** This is absent unless a campaign had a second build. */
  uninitialized?: UninitializedStatus;
  notReproduced?: { input: string; ending: string }[];
  errors?: { path: string; message: string }[];
  targets?: (Figures & { name: string })[];
}

export function bugToJson(finding: Finding): BugJson {
  const { id, kind, access, capability, location, group, cwe } = finding.bug;
  const { pointer, detail, origin, stack, traced, failedAllocation: failed } = finding.bug;
  const { hits, input, firstSeenSeconds, firstSeenAt, status, nowHits, target } = finding;
  const { reproduces, sequence, log, minimizedFrom, reach, influence, suppressed } = finding;
  return {
    id,
    kind,
    hits,
    input,
    firstSeenSeconds,
    access,
    capability,
    location,
    target,
    group,
    cwe,
    severity: severityOf(finding),
    status,
    nowHits,
    suppressed,
    firstSeenAt,
    reproduces,
    command: reproduceCommand(finding) ?? null,
    sequence,
    log,
    minimizedFrom,
    reach,
    influence,
    pointer,
    detail,
    traced,
    origin,
    stack,
    consequences: finding.bug.consequences,
    failedAllocation: failed
      ? { number: failed.number, size: failed.size, stack: failed.stack }
      : null,
  };
}

function sectionToJson(section: Section): BugJson {
  const { lead, others } = section;
  return { ...bugToJson(lead), hits: hitsOf(section), others: others.map(bugToJson) };
}

export function figuresOf({
  execs,
  execsPerSecond,
  edges,
  corpusSize,
  elapsedSeconds,
}: Figures): Figures {
  return { execs, execsPerSecond, edges, corpusSize, elapsedSeconds };
}

export function reportToJson(report: Report, seed?: number): ResultJson {
  const { findings, warnings, notReproduced, errors, parts, untested = [] } = report;
  const resting = findings.filter((finding) => !isLive(finding));
  return {
    ...figuresOf(report),
    seed,
    bugs: sectionsInOrder(findings).map(sectionToJson),
    fixed: resting.filter(({ status }) => status === 'fixed').map(bugToJson),
    suppressed: resting.filter(({ status }) => status !== 'fixed').map(bugToJson),
    warnings,
    untested,
    blockers: report.blockers ?? [],
    uninitialized: report.uninitialized,
    notReproduced: notReproduced?.map(({ input, ending }) => ({ input, ending })),
    errors,
    targets: parts?.map((part) => ({ name: part.name, ...figuresOf(part) })),
  };
}

/** JSON that is safe to print: it leaves no character raw that a terminal would obey. */
export function stringify(value: unknown): string {
  const escaped = (character: string): string =>
    printable(character) === character
      ? character
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value, null, 2).replace(/[\u007f-\uffff]/g, escaped)}\n`;
}
