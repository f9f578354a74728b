// Users store bug ids, so what goes into one holds no address, line number or folder.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { Bug, Site } from '../bugs/bug.js';
import type { BucketRule } from '../bugs/kinds.js';

export interface Evidence {
  stack: Site[];
  /** Later stacks of a hang. */
  samples: Site[][];
  /** "name@scope" */
  variable?: string;
  /** The access left an array field, whose bounds are the same in every object. */
  isInField?: boolean;
  allocated: Site[];
  freed: Site[];
}

/** A function is taken for recursive from this many frames. */
const RECURSION = 8;
const TERMINATOR_LINES = 3;

function functionKey({ frame }: Site): string {
  return frame.file ? `${basename(frame.file)}:${frame.function}` : frame.function;
}

function lineKey(site: Site | undefined): string {
  return site ? `${functionKey(site)}:${site.anchor}` : '';
}

function userSites(sites: Site[]): Site[] {
  return sites.filter(({ frame }) => frame.user);
}

/** The line that asked for an allocation or a free. */
function requestKey(sites: Site[]): string {
  const own = userSites(sites);
  return lineKey(own.find(({ wrapper }) => !wrapper) ?? own[0]);
}

const siteKey = ({ stack }: Evidence): string => lineKey(userSites(stack)[0] ?? stack[0]);

function bySite(evidence: Evidence): string[] {
  if (evidence.isInField) return [siteKey(evidence)];
  return [siteKey(evidence), evidence.variable ?? requestKey(evidence.allocated)];
}

function byLifetime(evidence: Evidence): string[] {
  const freed = requestKey(evidence.freed);
  return freed ? [requestKey(evidence.allocated), freed] : bySite(evidence);
}

function byVariable(evidence: Evidence): string[] {
  return evidence.variable ? [evidence.variable] : bySite(evidence);
}

/** The user's functions that fill the stack, in alphabetical order. */
export function cycleOf({ stack }: Evidence): string[] {
  const counts = new Map<string, number>();
  for (const key of userSites(stack).map(functionKey)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return [...counts.keys()].filter((name) => counts.get(name)! >= RECURSION).sort();
}

// Where in a cycle of calls the stack ends is chance, so the cycle is named by one fixed member.
function byRecursion(evidence: Evidence): string[] {
  return [cycleOf(evidence)[0] ?? userSites(evidence.stack).map(functionKey)[0] ?? ''];
}

/** The innermost of the user's frames that was on the stack each time that a hang was looked at. */
export function loopingSite({ stack, samples }: Evidence): Site | undefined {
  const [first, ...others] = [stack, ...samples].map((sites) => userSites(sites).reverse());
  const parting = first.findIndex((site, depth) =>
    others.some(
      (other) => other.length > 0 && other[depth]?.frame.function !== site.frame.function,
    ),
  );
  return parting < 0 ? first.at(-1) : first[Math.max(parting - 1, 0)];
}

const KEYS: Record<BucketRule, (evidence: Evidence) => string[]> = {
  site: bySite,
  lifetime: byLifetime,
  variable: byVariable,
  allocation: ({ allocated }) => [requestKey(allocated)],
  recursion: byRecursion,
  loop: (evidence) => [loopingSite(evidence) ?? []].flat().map(functionKey),
};

function digest(parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 10);
}

export function bugId(kind: string, rule: BucketRule, evidence: Evidence): string {
  return `${kind}-${digest([kind, ...KEYS[rule](evidence)])}`;
}

/** Names the faulting line, whatever goes wrong there, and with whichever object. */
export function groupId(kind: string, rule: BucketRule, evidence: Evidence): string {
  const isAtLine = rule === 'site' && userSites(evidence.stack).length > 0;
  return isAtLine ? `line-${digest([siteKey(evidence)])}` : bugId(kind, rule, evidence);
}

const faultingLine = ({ context, location }: Bug): string =>
  context.find(({ line }) => line === location?.line)?.text.replace(/\s*(\W)\s*/g, '$1') ?? '';

function objectKey({ field, origin }: Bug): string {
  const allocation = origin?.allocated
    .filter(({ user }) => user)
    .slice(0, 2)
    .map(({ source }) => source);
  return JSON.stringify(field?.size ?? [origin?.variable, origin?.scope, allocation]);
}

/** `a[k++] = ...` in a loop, and `a[k] = ...` just after it: one bound on `k` mends both. */
function fillsAndTerminates(loop: Bug, end: Bug): boolean {
  const [here, there] = [loop.location, end.location];
  if (loop.kind !== end.kind || !here || here.function !== there?.function) return false;
  const [, array, index] = /(\w+)\[(\w+)\+\+\]=[^=]/.exec(faultingLine(loop)) ?? [];
  return (
    array !== undefined &&
    there.line > here.line &&
    there.line <= here.line + TERMINATOR_LINES &&
    new RegExp(`\\b${array}\\[${index}\\]=[^=]`).test(faultingLine(end)) &&
    objectKey(loop) === objectKey(end)
  );
}

/** Where ids differ, the bug keeps that of its first crash. */
export function isSameBug(one: Bug, other: Bug): boolean {
  return (
    one.id === other.id ||
    // Functions that call each other can recurse along many paths, and one depth limit ends them all.
    one.cycle.some((name) => other.cycle.includes(name)) ||
    fillsAndTerminates(one, other) ||
    fillsAndTerminates(other, one)
  );
}
