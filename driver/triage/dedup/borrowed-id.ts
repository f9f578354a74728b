// A stored bug may have the id of one line, while its input and its description are those of a
// nearby line. Earlier releases wrote such bugs, because they filed a loop that fills an array
// together with the terminator after it. The bug keeps that borrowed id, so its crashes are
// recognised by its description instead.
import { MAX_SOURCE_CHARACTERS, type Bug, type Frame } from '../bugs/bug.js';
import { functionKey, groupOfLine, idOfKeys } from './keys.js';

/** The symboliser reads this many lines before a line, so it counts no more identical ones. */
const MAX_IDENTICAL_LINES = 500;

const userFrames = (frames: Frame[] = []): Frame[] => frames.filter(({ user }) => user);

/** A frame does not store the number in its `Site.anchor`, so this lists the key for each number. */
function possibleLineKeys(frame: Frame): string[] {
  const text = frame.source === null ? '+' : `${frame.source.replaceAll(' ', '')}#`;
  const prefix = `${functionKey({ frame })}:${text}`;
  return Array.from({ length: MAX_IDENTICAL_LINES + 1 }, (_, number) => `${prefix}${number}`);
}

/** Returns whether the bug's own faulting line and object cannot have given its id. */
function hasBorrowedId({ id, kind, group, stack, origin }: Bug): boolean {
  const allocated = userFrames(origin?.allocated);
  const line = userFrames(stack)
    .slice(0, 1)
    .flatMap(possibleLineKeys)
    .find((key) => groupOfLine(key) === group);
  // The id cannot be computed again from a line that was stored in part.
  if (!line || allocated.some(({ source }) => source?.length === MAX_SOURCE_CHARACTERS))
    return false;
  if (kind === 'intra-object-overflow') return idOfKeys(kind, [line]) !== id;
  const { variable = '', scope } = origin ?? {};
  const objects = [
    scope ? `${variable}@${scope}` : variable,
    ...allocated.flatMap(possibleLineKeys),
  ];
  return !objects.some((object) => idOfKeys(kind, [line, object]) === id);
}

/** An array field has the same bounds in every object, so its object does not matter. */
function describeObject({ kind, origin }: Bug): string {
  if (kind === 'intra-object-overflow') return '';
  const allocation = userFrames(origin?.allocated)
    .slice(0, 2)
    .map((frame) => [functionKey({ frame }), frame.source]);
  return JSON.stringify([origin?.variable, origin?.scope, allocation]);
}

/** Returns whether two bugs describe the same fault, and their ids differ only as one is borrowed. */
export function matchesDespiteId(one: Bug, other: Bug): boolean {
  return (
    one.kind === other.kind &&
    one.group === other.group &&
    describeObject(one) === describeObject(other) &&
    // Two allocating lines with the same text look alike here, and are still two bugs.
    (hasBorrowedId(one) || hasBorrowedId(other))
  );
}
