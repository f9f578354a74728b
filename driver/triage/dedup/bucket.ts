// Decides which crashes are one bug. Users store bug ids, so an id must not depend on an address,
// a line number or a folder.
import type { Bug, Site } from '../bugs/bug.js';
import type { BucketRule, BugKind } from '../bugs/kinds.js';
import { matchesDespiteId } from './borrowed-id.js';
import { functionKey, idOfKeys, groupOfLine, groupOfOrigin } from './keys.js';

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

/** A function counts as recursive if it has at least this many frames on the stack. */
const RECURSION = 8;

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

const originKey = ({ variable, allocated }: Evidence): string => variable ?? requestKey(allocated);

function bySite(evidence: Evidence): string[] {
  if (evidence.isInField) return [siteKey(evidence)];
  return [siteKey(evidence), originKey(evidence)];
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

// The stack can run out anywhere in a cycle of calls, so one fixed member names the cycle.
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
  use: bySite,
  lifetime: byLifetime,
  variable: byVariable,
  allocation: ({ allocated }) => [requestKey(allocated)],
  recursion: byRecursion,
  loop: (evidence) => [loopingSite(evidence) ?? []].flat().map(functionKey),
};

export function bugId(kind: BugKind, rule: BucketRule, evidence: Evidence): string {
  return idOfKeys(kind, KEYS[rule](evidence));
}

/** Identifies the faulting line, regardless of the kind and the object; or for a use, its origin. */
export function groupId(kind: BugKind, rule: BucketRule, evidence: Evidence): string {
  if (rule === 'use' && originKey(evidence)) return groupOfOrigin(originKey(evidence));
  const isAtLine = rule === 'site' && userSites(evidence.stack).length > 0;
  return isAtLine ? groupOfLine(siteKey(evidence)) : bugId(kind, rule, evidence);
}

/** If two crashes with different ids are one bug, the bug keeps the id of the first. */
export function isSameBug(one: Bug, other: Bug): boolean {
  return (
    one.id === other.id ||
    // Functions that call each other can recurse along many paths, and one depth limit ends them all.
    one.cycle.some((name) => other.cycle.includes(name)) ||
    matchesDespiteId(one, other)
  );
}
