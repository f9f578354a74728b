// Finds the object that a faulting pointer belongs to. runtime/fault/classify.c has the same rules.
import {
  DEATH,
  ENRICHED,
  FLAG_WRAPPED,
  GENERATION_MASK,
  ID_SHIFT,
  OFFSET_BIAS,
  REGION,
} from '../../../instrument/layout.js';
import type { Capability, Region } from '../bugs/bug.js';
import {
  distance,
  generationOf,
  idOf,
  isEnriched,
  offsetFieldOf,
  slotOf,
} from '../bugs/pointer.js';
import type { Entry, Log } from './log.js';

export type State = 'live' | keyof typeof DEATH;

export interface MemoryObject {
  capability: Capability;
  state: State;
  /** Null when the slot has gone to another object, and only the pointer is left. */
  entry: Entry | null;
}

/** A pointer within this many bytes of a former entry's bounds is attributed to that entry. */
const NEAR = 4096;

export function nameOf<Name extends string>(
  names: Record<Name, number>,
  value: number,
): Name | undefined {
  return (Object.keys(names) as Name[]).find((name) => names[name] === value);
}

function stateOf({ end }: Entry): State {
  return end >= ENRICHED ? 'live' : (nameOf(DEATH, Number(end >> ID_SHIFT)) ?? 'freed');
}

function regionOf(entry: Entry): Region {
  return nameOf(REGION, entry.region) ?? 'heap';
}

function sizeOf({ start, end }: Entry): number {
  return Number(offsetFieldOf(end - start));
}

function isWithin(entry: Entry, pointer: bigint, margin: number): boolean {
  const offset = distance(entry.start, pointer);
  return offset >= -margin && offset <= sizeOf(entry) + margin;
}

/** Returns whether pointer arithmetic changed the generation of `root`. If not, `root` is stale. */
function hasStrayed(root: bigint, entry: Entry): boolean {
  const [generation, field] = [generationOf(root), offsetFieldOf(root)];
  if (generation === 0 || generation === Number(GENERATION_MASK)) return true;
  if (field < OFFSET_BIAS || field >= 3n * OFFSET_BIAS) return true;
  const mayHaveWrapped = (entry.flags & FLAG_WRAPPED) !== 0 || entry.region === REGION.stack;
  return generation > generationOf(entry.start) && !mayHaveWrapped;
}

function describe(entry: Entry, pointer: bigint): MemoryObject {
  const capability = {
    id: idOf(entry.start),
    offset: distance(entry.start, pointer),
    size: sizeOf(entry),
    region: regionOf(entry),
  };
  return { capability, state: stateOf(entry), entry };
}

/** The object of `pointer`, which was computed from `root`; or null if it never had one. */
export function findObject(
  { entries, former }: Pick<Log, 'entries' | 'former'>,
  root: bigint,
  pointer: bigint,
): MemoryObject | null {
  const entry = entries.find(({ start }) => slotOf(start) === slotOf(root));
  if (!isEnriched(root) || !entry) return null;
  if (idOf(entry.start) === idOf(root)) return describe(entry, pointer);

  const holders = former.filter(({ start }) => idOf(start) === idOf(root));
  const earlier =
    holders.find((old) => isWithin(old, root, 0)) ??
    holders.find((old) => isWithin(old, pointer, NEAR));
  if (earlier) return describe(earlier, pointer);
  if (hasStrayed(root, entry)) return describe(entry, pointer);

  // Heap objects, mappings and thread-local variables reuse each other's slots. The slot's present
  // region therefore says nothing about the earlier object, which is taken for a heap object.
  const region = entry.region === REGION.stack ? 'stack' : 'heap';
  return {
    capability: { id: idOf(root), offset: null, size: null, region },
    state: region === 'stack' ? 'returned' : 'freed',
    entry: null,
  };
}

/** Whether `size` bytes at the pointer lie inside a live object. */
export function permits({ state, capability }: MemoryObject, size: number): boolean {
  const { offset, size: limit } = capability;
  return state === 'live' && offset !== null && offset >= 0 && offset + size <= (limit ?? 0);
}
