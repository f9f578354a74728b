// Places, events and bugs in words. The text is not escaped here, since each format does that.
import { nearbyPath } from '../os/files.js';
import { counted } from '../text/numbers.js';
import type { Access, Bug, Frame, Location } from '../triage/bugs/bug.js';
import { isLive, type Finding } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import { isWrapper } from '../triage/decode/symbolizer.js';
import { liveSections, type Report, type Section } from './report.js';

export function place({ file, line }: Location): string {
  return `${nearbyPath(file)}${line > 0 ? `:${line}` : ''}`;
}

export function describeAccess({ type, size }: Access): string {
  return size === null ? type : `${type} of ${counted(size, 'byte')}`;
}

/** "a 16-byte heap object (capability 7)" */
function describeObject({ capability, origin }: Bug): string {
  const { id, size, region } = capability!;
  if (size === null) return `a ${region} object that is long gone (capability ${id})`;
  const article = /^(8|1[18](\d{3})*$)/.test(String(size)) ? 'an' : 'a';
  const name = origin?.variable ? ` '${origin.variable}'` : '';
  return `${article} ${size}-byte ${region} object${name} (capability ${id})`;
}

export function allocatingFrame(stack: Frame[]): Frame | undefined {
  const frames = stack.filter(({ user }) => user);
  return frames.find((frame) => !isWrapper(frame.function)) ?? frames.at(0);
}

/** "the variable 'n' of parse" */
function describeUnwritten({ origin }: Bug): string {
  const { variable, scope, allocated = [] } = origin ?? {};
  if (variable || scope)
    return `${variable ? `the variable '${variable}'` : 'a temporary'}${scope ? ` of ${scope}` : ''}`;
  const own = allocatingFrame(allocated);
  return own ? `memory allocated at ${place(own)}` : 'memory of unknown origin';
}

/** The title of the stack in `origin.allocated`. */
export const originTitle = ({ origin }: Bug): string =>
  origin?.variable || origin?.scope ? 'Declared at' : 'Allocated by';

/** "2 more at this line" */
export const describeOthers = ({ lead, others }: Section, line = 'this line'): string =>
  isUse(lead.bug)
    ? `${counted(others.length, 'more use')} of the same memory`
    : `${others.length} more at ${line}`;

export function describeEvent(bug: Bug): string {
  if (isUse(bug)) return `use of an unwritten value from ${describeUnwritten(bug)}`;
  const { access, capability, pointer, meaning } = bug;
  if (!capability) {
    const action = access ? describeAccess(access) : meaning;
    return pointer === null ? action : `${action} at address ${pointer}`;
  }
  if (!access) return `${describeObject(bug)} is unreachable`;
  const offset = capability.offset === null ? 'in' : `at offset ${capability.offset} of`;
  return `${describeAccess(access)} ${offset} ${describeObject(bug)}`;
}

export const describeLocation = (location: Location): string =>
  `${place(location)} in ${location.function}`;

/** One line: the kind, the access and the place. */
export function summarizeBug(bug: Bug): string {
  const where = bug.location ? `, at ${describeLocation(bug.location)}` : '';
  return `${bug.kind}: ${describeEvent(bug)}${where}`;
}

/** Says why a bug needs no work: it is fixed or suppressed. */
export function describeRest({ status, nowHits, suppressed }: Finding): string {
  if (status !== 'fixed') return `suppressed${suppressed && `: ${suppressed}`}`;
  return `fixed${nowHits ? `, and its input now hits ${nowHits}` : ''}`;
}

/** "3 bugs", or "3 bugs, 1 fixed" */
export function countBugs(findings: Finding[]): string {
  const live = findings.filter(isLive).length;
  const fixed = findings.filter(({ status }) => status === 'fixed').length;
  const others = Object.entries({ fixed, suppressed: findings.length - live - fixed });
  const rest = others.filter(([, count]) => count > 0).map(([name, count]) => `${count} ${name}`);
  return (
    counted(liveSections(findings).length, 'bug') +
    (rest.length > 0 ? ` (and ${rest.join(', ')})` : '')
  );
}

export const describeTotal = ({ findings, execs, unit }: Report): string =>
  `${countBugs(findings)} in ${counted(execs, unit)}.`;
