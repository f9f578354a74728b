// A finding is a bug together with its history: hits, status, inputs and the results of analysis.
import type { Bug } from './bug.js';

/** The most bytes by which any access has left the object, at either end. */
export interface Reach {
  before: number;
  past: number;
}

/** The positions of the input's bytes that, when changed, change each of these. */
export interface Influence {
  /** The access's offset in its object, or its address if there is no object. */
  offset: number[];
  accessSize: number[];
  objectSize: number[];
  /** How many bytes were tried, from the first on. */
  probed: number;
}

export const STATUSES = ['open', 'fixed', 'back'] as const;
export const REPRODUCIBILITIES = ['always', 'sometimes', 'never'] as const;

export interface Finding {
  bug: Bug;
  /** The end of what the target wrote to standard error. */
  output: string;
  hits: number;
  firstSeenSeconds: number;
  /** The same moment by the calendar, in ISO 8601. */
  firstSeenAt: string;
  /** `back` means that the bug was fixed and has returned. */
  status: (typeof STATUSES)[number];
  /** If the bug is fixed and its input now hits another bug, the id of that bug. */
  nowHits: string | null;
  /** Null for a saved log, which cannot be replayed. */
  reproduces: (typeof REPRODUCIBILITIES)[number] | null;
  reach: Reach | null;
  influence: Influence | null;
  /** The size of the input before it was minimised; null until it has been. */
  minimizedFrom: number | null;
  /** How many inputs must run before it in the same process. */
  earlierInputs: number;
  /** The command that replays an input, without the input itself, and the folder to run it in. */
  command: string[];
  directory: string;

  /** The paths of an input that triggers it, of the folder of the earlier ones, and of its log. */
  input: string | null;
  sequence: string | null;
  log: string | null;
  /** The reason that the settings give for suppressing it. */
  suppressed?: string;
  /** Its target's name in the settings. */
  target?: string;
}

export const isLive = ({ status, suppressed }: Finding): boolean =>
  status !== 'fixed' && suppressed === undefined;

export function reachOf({ kind, access, capability, field }: Bug): Reach | null {
  const { offset, size } = capability ?? {};
  if (!kind.endsWith('-overflow') || !access?.size || offset == null || size == null) return null;
  const start = field?.offset ?? 0;
  return {
    before: Math.max(start - offset, 0),
    past: Math.max(offset + access.size - start - (field?.size ?? size), 0),
  };
}

export const extentOf = (reach: Reach | null): number =>
  Math.max(reach?.before ?? 0, reach?.past ?? 0);

/** Returns the further of two reaches at each end of the object, or null if both are null. */
export function mergeReach(a: Reach | null, b: Reach | null): Reach | null {
  if (!a || !b) return a ?? b;
  return { before: Math.max(a.before, b.before), past: Math.max(a.past, b.past) };
}

/** Adds the reach of another crash of the bug. Returns whether it went further than all before it. */
export function widenReach(finding: Finding, bug: Bug): boolean {
  const [known, seen] = [finding.reach, reachOf(bug)];
  finding.reach = mergeReach(known, seen);
  return extentOf(seen) > extentOf(known);
}

const MOST_CONSEQUENCES = 8;

/** Returns `bug`, with the consequences of both. */
export function withConsequencesOf(other: Bug, bug: Bug): Bug {
  const all = [other, bug].flatMap(({ consequences = [] }) => consequences);
  const byPlace = new Map(all.map((it) => [`${it.kind} ${it.location?.function}`, it]));
  const consequences = [...byPlace.values()].slice(0, MOST_CONSEQUENCES);
  return all.length > 0 ? { ...bug, consequences } : bug;
}

export function newFinding(bug: Bug, known: Partial<Finding>): Finding {
  return {
    bug,
    output: '',
    hits: 1,
    firstSeenSeconds: 0,
    firstSeenAt: new Date().toISOString(),
    status: 'open',
    nowHits: null,
    reproduces: 'always',
    reach: reachOf(bug),
    influence: null,
    minimizedFrom: null,
    earlierInputs: 0,
    command: [],
    directory: process.cwd(),
    input: null,
    sequence: null,
    log: null,
    ...known,
  };
}
