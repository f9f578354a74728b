// Decides which checks a function needs, and where. It changes nothing.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode } from '../llvm/enums.js';
import { findAccesses, type Access } from './accesses.js';
import {
  dominates,
  terminatorOf,
  type Body,
  type Instruction,
  type Loop,
  type Node,
} from './body.js';
import { findEpochs, type Epoch, type Epochs, type QuietFunctions } from './epochs.js';
import { asCounted, strideOf, type CountedLoop } from './loops.js';
import { Marker, isAccessMarker, isMarker } from './markers.js';
import { isSurelyInside, knownObjects, type KnownObject } from './objects.js';
import { poisonsMemory } from './poison.js';
import { analyzePointers } from './roots.js';

/** One use of a table entry, shared by the accesses that it dominates within its epoch. */
export interface Lookup {
  root: Value;
  before: Instruction;
  epoch: Epoch;
  /** A lookup of the same root in an earlier epoch, which has already found the entry's address. */
  repeats?: Lookup;
}

export interface Site {
  access: Access;
  base: Value;
  offset: number;
  bounds: KnownObject | Lookup;
  /** Absent if the access is proven safe, or covered by an earlier check. */
  check?: Check;
}

/** Tests the bytes from `low` to `high` after the base, before the first of its sites. */
export interface Check {
  sites: Site[];
  low: number;
  high: number;
  /** What earlier checks have shown to be valid around the same base. */
  proven?: { low: number; high: number };
}

/** Checks that are made once before a counted loop, instead of in each iteration. */
export interface HoistedCheck {
  counted: CountedLoop;
  ranges: { check: Check; stride: number }[];
}

export interface Plan {
  sites: Site[];
  hoistedChecks: HoistedCheck[];
}

export const fixedBytes = ({ access: { extent } }: Site): number =>
  extent.kind === 'fixed' ? extent.bytes : 0;

export const isLookup = (bounds: KnownObject | Lookup): bounds is Lookup => 'epoch' in bounds;

const precedes = (a: Instruction, b: Instruction): boolean =>
  a.node === b.node ? a.index <= b.index : dominates(a.node, b.node);

// The table is readable for any pointer, so it is safe to hoist a lookup to a place that runs even
// when its access does not.
function hoist(body: Body, epochs: Epochs, root: Value, access: Instruction): Instruction {
  const definition = body.byValue.get(root);
  let position = access;
  for (let loop = access.node.loop; loop; loop = loop.parent) {
    const outside = terminatorOf(loop.header.dominator!);
    const available = !definition || (definition !== outside && precedes(definition, outside));
    if (!available || epochs.before(outside) !== epochs.before(access)) break;
    position = outside;
  }
  return position;
}

// A check may be merged into an earlier one only if nothing between them can stop the program or
// have a visible effect.
function isObservable({ callee, opcode, value }: Instruction): boolean {
  if (isAccessMarker(callee) || isMarker(callee, Marker.copy)) return false;
  if (callee !== undefined) return !/^llvm\.(?!.*trap|eh\.|x86\.)/.test(callee);
  if (opcode === Opcode.load || opcode === Opcode.store)
    return !!llvm.GetVolatile(value) || !!llvm.GetOrdering(value);
  return (
    opcode === Opcode.compareExchange || opcode === Opcode.atomicModify || opcode === Opcode.fence
  );
}

function stretchesOf(body: Body): Map<Instruction, Instruction | Node> {
  const stretches = new Map<Instruction, Instruction | Node>();
  for (const node of body.nodes) {
    let stretch: Instruction | Node = node;
    for (const instruction of node.instructions) {
      stretches.set(instruction, stretch);
      if (isObservable(instruction)) stretch = instruction;
    }
  }
  return stretches;
}

// An access that every iteration makes is sure to happen, since nothing in the loop can stop it
// early.
function planHoistedChecks(body: Body, sites: Site[]): HoistedCheck[] {
  const hoistedChecks = new Map<Loop, HoistedCheck | undefined>();
  const emptyCheckFor = (loop: Loop): HoistedCheck | undefined => {
    const counted = asCounted(body, loop);
    const isQuiet =
      counted && [...loop.nodes].every((node) => !node.instructions.some(isObservable));
    return isQuiet ? { counted, ranges: [] } : undefined;
  };
  for (const site of sites) {
    const { bounds, check, base, access } = site;
    const { node } = access.instruction;
    if (!check || !node.loop || access.extent.kind !== 'fixed') continue;
    if (!hoistedChecks.has(node.loop)) hoistedChecks.set(node.loop, emptyCheckFor(node.loop));
    const hoisted = hoistedChecks.get(node.loop);
    const home = isLookup(bounds) ? bounds.before : body.byValue.get(bounds.root);
    if (
      !hoisted ||
      !dominates(node, hoisted.counted.latch) ||
      (home && node.loop.nodes.has(home.node))
    )
      continue;
    const stride = strideOf(body, hoisted.counted, base);
    if (stride === undefined) continue;
    hoisted.ranges.push({ check, stride });
    site.check = undefined;
  }
  return [...hoistedChecks.values()].filter(
    (hoisted): hoisted is HoistedCheck => !!hoisted?.ranges.length,
  );
}

/**
 * Without `quiet`, nothing is optimised: every access has a lookup and a whole check of its own. `mergedRoots` gives
 * the value to look up in place of a root that may have strayed.
 */
export function planChecks(
  body: Body,
  quiet?: QuietFunctions,
  mergedRoots?: Map<Value, Value>,
): Plan {
  const optimize = quiet !== undefined;
  const pointers = analyzePointers(body);
  const objectAt = knownObjects(body);
  const epochs = findEpochs(body, quiet ?? new Set());
  const stretches = stretchesOf(body);
  const lookups = new Map<Value, Lookup[]>();
  const checks = new Map<Value, Check[]>();

  const lookupFor = (root: Value, at: Instruction): Lookup => {
    const epoch = epochs.before(at);
    const earlier = lookups.get(root) ?? [];
    const shared = earlier.findLast(
      (lookup) => lookup.epoch === epoch && precedes(lookup.before, at),
    );
    if (shared) return shared;
    if (!optimize) return { root, epoch, before: at };
    const before = hoist(body, epochs, root, at);
    const repeats = earlier.findLast((other) => precedes(other.before, before));
    lookups.set(root, earlier).get(root)!.push({ root, epoch, before, repeats });
    return earlier.at(-1)!;
  };

  // An object is contiguous: if two ranges lie inside it, so does everything between them. Poison
  // makes holes, so a shared check still lists each of its accesses for the cold path.
  const expectsHoles = poisonsMemory(body.unit);
  const cover = (site: Site, bytes: number): void => {
    const at = site.access.instruction;
    const [low, high] = [site.offset, site.offset + bytes];
    const earlier = checks.get(site.base) ?? [];
    const firstOf = (check: Check): Instruction => check.sites[0].access.instruction;
    const last = earlier.findLast(
      (check) => check.sites[0].bounds === site.bounds && precedes(firstOf(check), at),
    );
    const repeats = (other: Site): boolean =>
      other.offset <= low && high <= other.offset + fixedBytes(other);
    if (last?.sites.some(repeats)) return;
    const isNear = last && stretches.get(firstOf(last)) === stretches.get(at);
    if (isNear && low >= last.low && high <= last.high) return void last.sites.push(site);
    const proven =
      !last || (expectsHoles && isLookup(site.bounds))
        ? undefined
        : {
            low: Math.min(last.low, last.proven?.low ?? Infinity),
            high: Math.max(last.high, last.proven?.high ?? -Infinity),
          };
    if (proven && low >= proven.low && high <= proven.high) return;
    if (isNear) {
      last.sites.push(site);
      [last.low, last.high] = [Math.min(last.low, low), Math.max(last.high, high)];
      return;
    }
    site.check = { sites: [site], low, high, proven };
    if (optimize) checks.set(site.base, earlier).get(site.base)!.push(site.check);
  };

  const sites = findAccesses(body).map((access) => {
    const root = pointers.rootOf(access.pointer);
    const object = objectAt(root);
    const site: Site = {
      access,
      ...pointers.split(access.pointer),
      bounds: object ?? lookupFor(mergedRoots?.get(root) ?? root, access.instruction),
    };
    if (object && (object.boundless || isSurelyInside(body.unit, object, access))) return site;
    if (access.extent.kind !== 'fixed') site.check = { sites: [site], low: 0, high: 0 };
    else if (access.extent.bytes > 0) cover(site, access.extent.bytes);
    return site;
  });
  return { sites, hoistedChecks: optimize ? planHoistedChecks(body, sites) : [] };
}
