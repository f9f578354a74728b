// A report as SARIF 2.1.0, for code scanning and for editors.
import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { nearbyPath } from '../../os/files.js';
import { sha256 } from '../../os/hash.js';
import { readPackage } from '../../os/project.js';
import { printable } from '../../text/escape.js';
import type { Frame, Location } from '../../triage/bugs/bug.js';
import type { Finding } from '../../triage/bugs/finding.js';
import { severityOf } from '../../triage/bugs/severity.js';
import { describe } from '../description.js';
import { describeRemainder } from '../remainder.js';
import { hitsOf, liveSections, type Report, type Section } from '../report.js';
import { relevantFrames } from '../stacks.js';
import { originTitle } from '../words.js';
import { stringify } from './json.js';

const SCHEMA = 'https://json.schemastore.org/sarif-2.1.0.json';
const ROOT = 'SRCROOT';
const FRAME_LIMIT = 32;
const LEVELS = { critical: 'error', high: 'error', medium: 'warning', low: 'note' };

/** In a message, brackets make links and braces make placeholders. */
function message(...lines: string[]): { text: string } {
  const text = lines.map(printable).join('\n');
  return { text: text.replace(/[\\[\]]/g, '\\$&').replace(/[{}]/g, '$&$&') };
}

// Node leaves a few characters that a URI may not hold.
const fileUri = (path: string): string =>
  pathToFileURL(path).href.replace(/[[\]^|]/g, encodeURIComponent);

function artifact(path: string): object {
  const nearby = nearbyPath(path);
  if (isAbsolute(nearby)) return { uri: fileUri(nearby) };
  return { uri: nearby.split('/').map(encodeURIComponent).join('/'), uriBaseId: ROOT };
}

function locate({ file, line, function: name }: Location): object {
  const region = line > 0 ? { startLine: line } : undefined;
  return {
    physicalLocation: file ? { artifactLocation: artifact(file), region } : undefined,
    logicalLocations: [{ name: printable(name), kind: 'function' }],
  };
}

/**
 * GitHub rejects the whole file if one result has no file and line. A bug without a line of the
 * user's code is put at the start of the target, or else of the bug's own input or log.
 */
function primaryLocation({ bug, command, directory, input, log }: Finding): Location {
  const frames = [...bug.stack, ...(bug.origin?.allocated ?? [])].filter(({ user }) => user);
  const known = [bug.location, ...frames].find((place) => place?.file);
  if (known) return { ...known, line: Math.max(known.line, 1) };
  const operand = command[command.indexOf('run') + 1];
  const file = operand ? resolve(directory, operand) : (input ?? log ?? bug.id);
  return { file, line: 1, function: bug.location?.function || bug.stack[0]?.function || 'unknown' };
}

function stacksOf({ bug }: Finding): object[] {
  const stacks: [string, Frame[]][] = [
    ['Stack', bug.stack],
    ['Failed allocation', bug.failedAllocation?.stack ?? []],
    ['Freed by', bug.origin?.freed ?? []],
    [originTitle(bug), bug.origin?.allocated ?? []],
  ];
  return stacks
    .filter(([, frames]) => frames.length > 0)
    .map(([title, frames]) => ({
      message: message(title),
      frames: relevantFrames(frames)
        .slice(0, FRAME_LIMIT)
        .map((frame) => ({ location: locate(frame) })),
    }));
}

function toResult(section: Section): object {
  const { lead: finding, others } = section;
  const { bug, status, suppressed, input, reproduces, target } = finding;
  const { event, remarks, facts } = describe(section);
  const { level } = severityOf(finding);
  return {
    ruleId: bug.kind,
    level: LEVELS[level],
    message: message(`${bug.kind}: ${event}`, ...remarks, ...facts.map((it) => it.join(': '))),
    locations: [locate(primaryLocation(finding))],
    partialFingerprints: {
      // GitHub reads only this one. It has the form of a hash, and the number of its occurrence.
      primaryLocationLineHash: `${sha256(bug.id).slice(0, 16)}:1`,
      'cupFuzzBug/v1': bug.id,
    },
    occurrenceCount: Math.max(hitsOf(section), 1),
    stacks: stacksOf(finding),
    attachments:
      input === null ? [] : [{ description: message('Input'), artifactLocation: artifact(input) }],
    suppressions:
      suppressed === undefined ? [] : [{ kind: 'external', justification: printable(suppressed) }],
    properties: {
      severity: level,
      cwe: bug.cwe,
      status,
      reproduces,
      target,
      others: others.map((it) => it.bug.id),
    },
  };
}

function toRule(kind: string, findings: Finding[]): object {
  const bugs = findings.map(({ bug }) => bug).filter((bug) => bug.kind === kind);
  const weaknesses = new Set(bugs.map(({ cwe }) => `external/cwe/cwe-${cwe}`));
  return {
    id: kind,
    shortDescription: message(bugs[0].meaning),
    properties: { tags: ['security', ...weaknesses] },
  };
}

export function renderSarif(report: Report): string {
  // Code scanning closes an alert when its result is gone, and would keep a fixed one open.
  const findings = report.findings.filter(({ status }) => status !== 'fixed');
  const suppressed = findings.filter((finding) => finding.suppressed !== undefined);
  const kinds = [...new Set(findings.map(({ bug }) => bug.kind))];
  const rules = kinds.map((kind) => toRule(kind, findings));
  const notes = describeRemainder(report).map(([title, lines]) => ({
    level: 'note',
    message: message(`${title}:`, ...lines),
  }));
  const run = {
    tool: { driver: { name: 'cup-fuzz', version: readPackage().version, rules } },
    originalUriBaseIds: { [ROOT]: { uri: fileUri(`${process.cwd()}/`) } },
    invocations: [
      { executionSuccessful: !report.untested?.length, toolExecutionNotifications: notes },
    ],
    results: [...liveSections(findings), ...suppressed.map((lead) => ({ lead, others: [] }))].map(
      toResult,
    ),
  };
  return stringify({ $schema: SCHEMA, version: '2.1.0', runs: [run] });
}
