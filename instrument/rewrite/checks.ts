// Carries out a plan: loads entries, compares, and gives each access the real address.
import type { Body } from '../analysis/body.js';
import type { KnownObject } from '../analysis/objects.js';
import { isLookup, type Check, type Lookup, type Plan, type Site } from '../analysis/plan.js';
import { ENTRY, SLOT_SHIFT, TABLE_ADDRESS } from '../layout.js';
import { llvm, type Value } from '../llvm/api.js';
import {
  add,
  advance,
  binary,
  call,
  compare,
  constant,
  distance,
  load,
  positionBefore,
  subtract,
  toInteger,
  toPointer,
  valueOf,
  widen,
  type Operand,
} from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import { insertGuards, type Guard } from '../llvm/guards.js';
import type { Unit } from '../llvm/module.js';
import { guardHoistedCheck, type BoundsOf } from './hoisted-checks.js';
import { laneRange } from './lanes.js';
import { locationOf } from './locations.js';
import { FATAL, callResumable, recheckInOrder, reportedRoot } from './reports.js';

/** `offset` is the entry's distance from the table's start. */
type Entry = Record<'offset' | 'delta', Value>;

/**
 * Sees the bytes that a check is about to test and the object's bounds, as integers of one form.
 */
export type Probe = (range: Record<'first' | 'last' | 'start' | 'end', Value>, site: Site) => void;

const loadField = (unit: Unit, offset: Value, field: number): Value =>
  load(unit, unit.types.i64, advance(unit, offset, constant(TABLE_ADDRESS + BigInt(field))));

// Each check loads the bounds for itself. The loads become operands of its comparisons, so they take
// no instruction and no register.
const loadBounds = (unit: Unit, { offset }: Entry): Record<'start' | 'end', Value> => ({
  start: loadField(unit, offset, ENTRY.start),
  end: loadField(unit, offset, ENTRY.end),
});

function entryOffset(unit: Unit, root: Value): Value {
  const index = binary(unit, Opcode.lshr, toInteger(unit, root), constant(SLOT_SHIFT));
  return toPointer(unit, binary(unit, Opcode.mul, index, constant(ENTRY.bytes)));
}

function lookUp(unit: Unit, { root, before }: Lookup, earlier?: Entry): Entry {
  positionBefore(unit, before.value);
  const offset = earlier?.offset ?? entryOffset(unit, root);
  return { offset, delta: loadField(unit, offset, ENTRY.delta) };
}

const offsetFromRoot = (unit: Unit, site: Site): Value =>
  add(unit, distance(unit, site.bounds.root, site.base), constant(site.offset));

function reportFixed(body: Body, { sites }: Check): void {
  const root = reportedRoot(body.unit, sites[0].bounds);
  recheckInOrder(
    body,
    sites.map((site) => ({ site, root, offset: offsetFromRoot(body.unit, site) })),
    isLookup(sites[0].bounds),
  );
}

function isUnpoisoned(unit: Unit, { sites: [{ bounds, base }], low, high }: Check): Value {
  const offset = add(unit, distance(unit, bounds.root, base), constant(low));
  const operands = [bounds.root, offset, constant(high - low)];
  const answer = callResumable(unit, '__cup_is_unpoisoned', unit.types.i64, operands);
  return compare(unit, 'ne', answer, constant(0));
}

/** An entry's bounds are enriched pointers; a known object's are offsets. */
function boundsOf(
  unit: Unit,
  { bounds }: Site,
  pointer: Value,
  entry?: Entry,
): ReturnType<BoundsOf> {
  if (entry) return { ...loadBounds(unit, entry), position: toInteger(unit, pointer) };
  const [start, end] = [0, (bounds as KnownObject).size].map((bound) =>
    valueOf(unit, constant(bound)),
  );
  return { position: distance(unit, bounds.root, pointer), start, end };
}

function fixedFailures(
  unit: Unit,
  { sites: [site], low, high, proven }: Check,
  entry?: Entry,
): Value[] {
  if (!entry) {
    const { root, size } = site.bounds as KnownObject;
    const first = add(unit, distance(unit, root, site.base), constant(low));
    return [compare(unit, 'uge', first, constant(Math.max(0, size - (high - low) + 1)))];
  }
  const base = toInteger(unit, site.base);
  const { start, end } = loadBounds(unit, entry);
  const failures: Value[] = [];
  // A root hardly ever lies below its object, so it can stand in for the first byte and save an
  // addition. If it does lie below, the cold path finds that the access is valid, and resumes.
  const lowest = site.base === site.bounds.root ? Math.min(low, 0) : low;
  if (!proven || low < proven.low)
    failures.push(compare(unit, 'ult', add(unit, base, constant(lowest)), start));
  if (!proven || high > proven.high)
    failures.push(
      high === 1
        ? compare(unit, 'uge', base, end)
        : compare(unit, 'ugt', add(unit, base, constant(high)), end),
    );
  return failures;
}

/** An access of zero bytes is valid at any address. */
export function rangeFailure(
  unit: Unit,
  first: Value,
  bytes: Value,
  start: Operand,
  end: Operand,
): Value {
  const outside = binary(
    unit,
    Opcode.or,
    compare(unit, 'ult', first, start),
    compare(unit, 'ugt', first, end),
  );
  const room = llvm.BuildSelect(
    unit.builder,
    outside,
    llvm.ConstNull(unit.types.i64),
    subtract(unit, end, first),
    '',
  );
  return compare(unit, 'ugt', bytes, room);
}

function guardFor(
  body: Body,
  site: Site,
  check: Check,
  entry?: Entry,
): Pick<Guard, 'failures' | 'report' | 'excuse'> {
  const { unit } = body;
  const { extent, pointer, write } = site.access;
  if (extent.kind === 'fixed')
    return {
      failures: fixedFailures(unit, check, entry),
      report: () => reportFixed(body, check),
      excuse: entry && check.sites.length > 1 ? () => isUnpoisoned(unit, check) : undefined,
    };

  const { offset, bytes } =
    extent.kind === 'lanes'
      ? laneRange(unit, extent)
      : { offset: constant(0), bytes: widen(unit, extent.bytes) };
  const fromRoot = (): Value => add(unit, offsetFromRoot(unit, site), offset);
  const { position, start, end } = boundsOf(unit, site, pointer, entry);
  const failure = rangeFailure(unit, add(unit, position, offset), bytes, start, end);
  const report = (): void => {
    const operands = [reportedRoot(unit, site.bounds), fromRoot(), bytes, constant(Number(write))];
    const recheck = extent.kind === 'lanes' ? '__cup_recheck_lanes' : '__cup_recheck_range';
    if (entry) callResumable(unit, recheck, unit.types.void, operands);
    else call(unit, '__cup_fail_range', unit.types.void, operands, FATAL);
  };
  return { failures: [failure], report };
}

function probeCheck(
  unit: Unit,
  probe: Probe,
  site: Site,
  { low, high }: Check,
  entry?: Entry,
): void {
  const { extent } = site.access;
  if (extent.kind === 'lanes') return;
  const { position, start, end } = boundsOf(unit, site, site.base, entry);
  const first = add(unit, position, constant(extent.kind === 'fixed' ? low : site.offset));
  const last = add(
    unit,
    first,
    extent.kind === 'fixed' ? constant(high - low) : widen(unit, extent.bytes),
  );
  probe({ first, last, start, end }, site);
}

/** Gives each access of a function that opts out its real address, and checks none. */
export function translateAccesses({ unit }: Body, { sites }: Plan): void {
  const deltas = new Map<Lookup, Value>();
  for (const { bounds, access } of sites) {
    if (!isLookup(bounds)) continue;
    if (!deltas.has(bounds)) {
      positionBefore(unit, bounds.before.value);
      deltas.set(bounds, call(unit, '__cup_unchecked_delta', unit.types.i64, [bounds.root]));
    }
    const { instruction, operand, pointer } = access;
    positionBefore(unit, instruction.value);
    llvm.SetOperand(instruction.value, operand, advance(unit, pointer, deltas.get(bounds)!));
  }
}

export function insertChecks(body: Body, { sites, hoistedChecks }: Plan, probe?: Probe): void {
  const { unit } = body;
  const entries = new Map<Lookup, Entry>();
  const guards: Guard[] = [];
  const hoistedBySite = new Map(
    hoistedChecks.flatMap(({ ranges }) => ranges.map(({ check }) => [check.sites[0], check])),
  );
  for (const site of sites) {
    const { bounds, check } = site;
    const { instruction, operand, pointer } = site.access;
    const probed = probe && (check ?? hoistedBySite.get(site));
    if (!isLookup(bounds) && !check && !probed) continue;
    if (isLookup(bounds) && !entries.has(bounds))
      entries.set(bounds, lookUp(unit, bounds, bounds.repeats && entries.get(bounds.repeats)));
    const entry = isLookup(bounds) ? entries.get(bounds) : undefined;
    const location = locationOf(body, instruction, pointer);
    positionBefore(unit, instruction.value, location);
    if (check)
      guards.push({
        before: instruction.value,
        location,
        resumes: !!entry,
        ...guardFor(body, site, check, entry),
      });
    if (probed) probeCheck(unit, probe, site, probed, entry);
    if (!entry) continue;
    llvm.SetOperand(
      instruction.value,
      operand,
      advance(unit, advance(unit, site.base, entry.delta), constant(site.offset)),
    );
    // A null pointer faults in the access itself.
    llvm.InstructionSetDebugLoc(instruction.value, location);
  }
  const hoistedBounds: BoundsOf = (site, pointer) =>
    boundsOf(unit, site, pointer, entries.get(site.bounds as Lookup));
  insertGuards(unit, [
    ...guards,
    ...hoistedChecks.flatMap((hoisted) => guardHoistedCheck(body, hoisted, hoistedBounds)),
  ]);
}
