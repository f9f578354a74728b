// Decides how a crash of the fast build relates to the second build's reports on the same input.
//
// The second build checks no bounds. Where the fast one stops at a stray read, it goes on, reads a
// neighbouring object and may report that as uninitialised. So a use at the crash's own place does
// not always show a cause, and every doubt is settled in favour of reporting the crash.
import type { Bug, Frame } from '../bugs/bug.js';
import { classOf } from '../bugs/kinds.js';

/** This many of the user's frames tell the callers of a shared helper apart. */
const COMPARED_FRAMES = 3;

const userFrames = ({ stack }: Bug): Frame[] => stack.filter(({ user }) => user);

export const isFromHeap = ({ origin }: Bug): boolean =>
  !!origin?.allocated.length && origin.variable === undefined && origin.scope === undefined;

/** A leak or a hang has no one access that a value could have steered. */
export const mayComeOfUse = ({ kind, failedAllocation }: Bug): boolean =>
  kind !== 'timeout' && kind !== 'memory-leak' && !failedAllocation;

export function isAtSamePlace(one: Bug, other: Bug): boolean {
  const placeOf = (bug: Bug): string =>
    userFrames(bug)
      .slice(0, COMPARED_FRAMES)
      .map((frame) => [frame.function, frame.line, frame.column].join())
      .join(' ');
  return !!one.location?.line && placeOf(one) === placeOf(other);
}

/** Whether the use comes earlier in the text of the innermost function that both were in. */
export function precedes(use: Bug, crash: Bug): boolean {
  const [ours, theirs] = [use, crash].map((bug) => userFrames(bug).reverse());
  const parting = ours.findIndex((frame, depth) => frame.line !== theirs[depth]?.line);
  const [own, other] = [ours[parting], theirs[parting]];
  return !!own && own.function === other?.function && own.line < other.line;
}

/** Whether the memory that the use found unwritten could be what the crash's access strayed into. */
function mayBeNeighbor(use: Bug, crash: Bug): boolean {
  const region = crash.capability?.region;
  if (region === undefined) return classOf(crash.kind).harm === 'container';
  if (region === 'global' || region === 'mmap') return false;
  return !use.origin || isFromHeap(use) === (region === 'heap');
}

const mayRead = ({ access }: Bug): boolean => !access || access.type === 'read';

/** Whether a use is a bug in its own right, though the input also has this crash. */
export const standsApart = (use: Bug, crash: Bug): boolean =>
  !mayBeNeighbor(use, crash) || (!mayRead(crash) && precedes(use, crash));

/** Whether a use at the crash's own place must be that of the access's address or size. */
export const mustSteer = (use: Bug, crash: Bug): boolean =>
  !mayBeNeighbor(use, crash) || !mayRead(crash);
