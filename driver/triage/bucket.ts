// Users store bug ids, so what goes into one holds no address, line number or folder.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { Site } from './symbolizer.js';

export interface Evidence {
  stack: Site[];
  /** Later stacks of a hang. */
  samples: Site[][];
  variable?: string;
  allocated: Site[];
  freed: Site[];
}

export const BUCKET_RULES = ['site', 'lifetime', 'allocation', 'recursion', 'loop'] as const;
export type BucketRule = (typeof BUCKET_RULES)[number];

/** A function is taken for recursive from this many frames. */
const RECURSION = 8;

function functionKey({ frame }: Site): string {
  return `${basename(frame.file)}:${frame.function}`;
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

function bySite({ stack, variable, allocated }: Evidence): string[] {
  // The compiler numbers literals and statics, and marks inlined variables.
  const origin = variable?.replace(/(\.i\d*|\.\d+)+$/, '') ?? requestKey(allocated);
  return [lineKey(userSites(stack)[0] ?? stack[0]), origin];
}

function byLifetime(evidence: Evidence): string[] {
  const freed = requestKey(evidence.freed);
  return freed ? [requestKey(evidence.allocated), freed] : bySite(evidence);
}

// Where in a cycle of calls the stack ends is chance, so the cycle is named by one fixed member.
function byRecursion({ stack }: Evidence): string[] {
  const counts = new Map<string, number>();
  for (const key of userSites(stack).map(functionKey)) counts.set(key, (counts.get(key) ?? 0) + 1);
  const names = [...counts.keys()];
  const cycle = names.filter((name) => counts.get(name)! >= RECURSION).sort();
  return [cycle[0] ?? names[0] ?? ''];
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
  allocation: ({ allocated }) => [requestKey(allocated)],
  recursion: byRecursion,
  loop: (evidence) => [loopingSite(evidence) ?? []].flat().map(functionKey),
};

export function bugId(kind: string, rule: BucketRule, evidence: Evidence): string {
  const key = JSON.stringify([kind, ...KEYS[rule](evidence)]);
  return `${kind}-${createHash('sha256').update(key).digest('hex').slice(0, 10)}`;
}
