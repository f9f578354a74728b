// The optimiser deletes a load whose value is not needed and a store that is overwritten, and a bug
// in either would go with it. So each access that is not proved harmless gets a marker. A load's
// marker only uses its value, which leaves LLVM free to share and hoist it. Once the code has been
// simplified, the markers of the accesses that are still there are released.
import { findAccesses, type Access } from '../analysis/accesses.js';
import type { Body, Instruction, Loop } from '../analysis/body.js';
import { Marker, addMarker, findMarkers, isAccessMarker, isMarker } from '../analysis/markers.js';
import { splitPointer } from '../analysis/roots.js';
import { llvm, type Value } from '../llvm/api.js';
import { constant, positionAfter, positionBefore, widen } from '../llvm/build.js';
import { Opcode, TypeKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, opcodeOf, operandsOf, storeSizeOf } from '../llvm/values.js';
import { forgetGlobals, isProvedAccess } from './proofs.js';

// LLVM deletes a call of these whose result is not needed.
const PURE_READER =
  /^(str(n?len|n?(case)?cmp|r?chr|str|c?spn|pbrk)|wcslen|mem(cmp|r?chr)|bcmp|ato(i|l|ll|f))$/;
// LLVM would read only the first character to tell whether the length is zero.
const MEASURER = /len$/;

const isPlain = (access: Value): boolean => !llvm.GetVolatile(access) && !llvm.GetOrdering(access);

/** The loads that give the address of a later access in their block, which keeps them alive. */
function addressLoads({ byValue }: Body, accesses: Access[]): Set<Value> {
  const loads = new Set<Value>();
  for (const { instruction, pointer } of accesses) {
    let source = byValue.get(pointer);
    while (source?.opcode === Opcode.gep) source = byValue.get(source.operands[0]);
    if (source?.node === instruction.node && instruction.callee === undefined)
      loads.add(source.value);
  }
  return loads;
}

function markUse(unit: Unit, value: Value): void {
  positionAfter(unit, value);
  addMarker(unit, Marker.use, value);
}

/** Call this after `hideObjects`, with the same snapshot. */
export function keepAccesses(body: Body): void {
  const { unit } = body;
  const accesses = findAccesses(body);
  const addresses = addressLoads(body, accesses);
  for (const { instruction, operand, extent, write } of accesses) {
    const { value, opcode, callee } = instruction;
    const isScalar = opcode === Opcode.load || opcode === Opcode.store;
    const isCopy = callee !== undefined && /^(llvm\.mem|(?!llvm\.|memcmp$|bcmp$).)/.test(callee);
    if (extent.kind === 'lanes' || addresses.has(value) || !(isScalar ? isPlain(value) : isCopy))
      continue;
    const pointer = llvm.GetOperand(value, operand);
    if (extent.kind === 'fixed' && isProvedAccess(unit, pointer, extent.bytes)) continue;
    if (opcode === Opcode.load) {
      markUse(unit, value);
      continue;
    }
    positionBefore(unit, value);
    const bytes = extent.kind === 'fixed' ? constant(extent.bytes) : widen(unit, extent.bytes);
    addMarker(unit, write ? Marker.write : Marker.read, pointer, bytes);
  }
  for (const { value, opcode, callee } of body.instructions) {
    const isReader = opcode === Opcode.call && PURE_READER.test(callee!);
    if (isReader && isMarkable(value)) markUse(unit, value);
  }
}

const isMarkable = (result: Value): boolean =>
  llvm.GetTypeKind(llvm.TypeOf(result)) !== TypeKind.void && llvm.GetTailCallKind(result) === 0;

/** The loads and calls that LLVM has merged into `value`. */
function sourcesOf(value: Value, seen = new Set<Value>()): Value[] {
  const opcode = opcodeOf(value);
  if (opcode === Opcode.load) return [value];
  if (opcode === Opcode.call)
    return PURE_READER.test(llvm.GetValueName(llvm.GetCalledValue(value))) ? [value] : [];
  if ((opcode !== Opcode.phi && opcode !== Opcode.select) || seen.has(value)) return [];
  seen.add(value);
  return operandsOf(value)
    .slice(opcode === Opcode.select ? 1 : 0)
    .flatMap((input) => sourcesOf(input, seen));
}

// SROA gives a load that it moves out of a phi's block the line of the branch.
const MOVED_BY_SROA = '.sroa.speculate.';

const isProvedLoad = (unit: Unit, value: Value): boolean =>
  opcodeOf(value) === Opcode.load &&
  isProvedAccess(unit, llvm.GetOperand(value, 0), storeSizeOf(unit, value));

/**
 * Leaves one marker right after each load that still needs one, and deletes the markers of accesses
 * that have been proved. A load that LLVM has moved gets its line back from its marker.
 */
export function tidyMarkers(unit: Unit): void {
  forgetGlobals(unit);
  const uses = findMarkers(unit, Marker.use).map((marker) => ({
    marker,
    value: llvm.GetOperand(marker, 0),
  }));
  const kept = new Set<Value>();
  const misplaced = uses.filter(({ marker, value }) => {
    const isInPlace =
      llvm.GetPreviousInstruction(marker) === value &&
      opcodeOf(value) === Opcode.load &&
      llvm.GetDebugLocLine(value) === llvm.GetDebugLocLine(marker);
    if (!isInPlace || isProvedLoad(unit, value)) return true;
    kept.add(value);
    return false;
  });
  // A use list starts with the newest use, and the first marker has the first line.
  for (const { marker, value } of misplaced.reverse()) {
    for (const source of sourcesOf(value)) {
      if (kept.has(source) || isProvedLoad(unit, source)) continue;
      kept.add(source);
      if (!llvm.GetDebugLocLine(source) || llvm.GetValueName(source).includes(MOVED_BY_SROA))
        llvm.InstructionSetDebugLoc(source, llvm.InstructionGetDebugLoc(marker));
      markUse(unit, source);
    }
    llvm.InstructionEraseFromParent(marker);
  }
  for (const marker of findMarkers(unit, Marker.read, Marker.write)) {
    const bytes = constantOf(llvm.GetOperand(marker, 1)) ?? -1;
    if (bytes === 0 || (bytes > 0 && isProvedAccess(unit, llvm.GetOperand(marker, 0), bytes)))
      llvm.InstructionEraseFromParent(marker);
  }
}

const isIntrinsic = (callee: string): boolean => /^llvm\.(?!mem)/.test(callee);
const isAnyMarker = (callee?: string): boolean =>
  isAccessMarker(callee) ||
  [Marker.use, Marker.hide, Marker.copy].some((marker) => isMarker(callee, marker));

/** Innermost loops without calls. A marker would keep LLVM from vectorising or unrolling them. */
function tightLoops({ nodes }: Body): Set<Loop> {
  const loops = new Set(nodes.flatMap(({ loop }) => loop ?? []));
  const isCall = ({ callee }: Instruction): boolean =>
    callee !== undefined && !isIntrinsic(callee) && !isAnyMarker(callee);
  for (const { loop, instructions } of nodes) {
    if (loop?.parent) loops.delete(loop.parent);
    if (loop && instructions.some(isCall)) loops.delete(loop);
  }
  return loops;
}

const EFFECTS: number[] = [Opcode.load, Opcode.store, Opcode.atomicModify, Opcode.compareExchange];

/**
 * The values that an effect needs in their own block, or in their own tight loop. No pass can
 * delete those, or move them to a path that is taken less often.
 */
function neededNearby({ instructions, byValue }: Body, tight: Set<Loop>): Set<Value> {
  const isEffect = ({ opcode, callee, node, index }: Instruction): boolean => {
    if (callee !== undefined) return !isIntrinsic(callee) && !isAnyMarker(callee);
    if (opcode === Opcode.phi) return node.loop?.header === node && tight.has(node.loop);
    return EFFECTS.includes(opcode) || index === node.instructions.length - 1;
  };
  const needed = new Set<Value>();
  const pending = instructions.filter(isEffect);
  for (let user = pending.pop(); user; user = pending.pop()) {
    const { node, opcode } = user;
    for (const operand of user.operands) {
      const definition = byValue.get(operand);
      if (!definition || needed.has(operand)) continue;
      const sharesLoop = node.loop && definition.node.loop === node.loop && tight.has(node.loop);
      if (!sharesLoop && (definition.node !== node || opcode === Opcode.phi)) continue;
      needed.add(operand);
      pending.push(definition);
    }
  }
  return needed;
}

const locationOf = ({ instruction }: Access): number =>
  llvm.InstructionGetDebugLoc(instruction.value);

/** Whether the accesses touch both the first and the last byte that the marker stands for. */
function spans(unit: Unit, accesses: Access[], { pointer, extent }: Access): boolean {
  if (extent.kind === 'lanes') return false;
  const isSame = (other: Access): boolean =>
    other.pointer === pointer &&
    other.extent.kind !== 'lanes' &&
    other.extent.bytes === extent.bytes;
  if (accesses.some(isSame)) return true;
  if (extent.kind !== 'fixed') return false;
  const { base, offset } = splitPointer(unit, pointer);
  const touches = (other: Access, byte: number): boolean => {
    const start = splitPointer(unit, other.pointer);
    if (start.base !== base || other.extent.kind !== 'fixed') return false;
    return start.offset <= byte && byte < start.offset + other.extent.bytes;
  };
  return [offset, offset + extent.bytes - 1].every((byte) =>
    accesses.some((other) => touches(other, byte)),
  );
}

const NEARBY_ACCESSES = 32;

/** The read and write markers whose real access has survived. */
function survivors(body: Body, tight: Set<Loop>): Value[] {
  const { unit } = body;
  const accesses = findAccesses(body);
  const isReal = ({ instruction }: Access): boolean => !isAccessMarker(instruction.callee);
  const real = accesses.filter(isReal);
  const hasSurvived = (marker: Access, position: number): boolean => {
    const { node } = marker.instruction;
    const location = locationOf(marker);
    const isLike = (other: Access): boolean =>
      isReal(other) && other.write === marker.write && other.instruction.node === node;
    const following = accesses.slice(position + 1, position + 1 + NEARBY_ACCESSES).filter(isLike);
    const [next] = following;
    if (next && locationOf(next) === location && spans(unit, [next], marker)) return true;
    const pieces = following.filter((other) => locationOf(other) === location);
    if (spans(unit, pieces, marker)) return true;
    // LLVM has made the store once after the loop, or has replaced the loop with a memset.
    const replaces = (other: Access): boolean =>
      other.write &&
      !node.loop!.nodes.has(other.instruction.node) &&
      (other.instruction.callee ? locationOf(other) === location : spans(unit, [other], marker));
    return marker.write && !!node.loop && tight.has(node.loop) && real.some(replaces);
  };
  return accesses
    .filter((access, position) => !isReal(access) && hasSurvived(access, position))
    .map(({ instruction }) => instruction.value);
}

/** Call this after `tidyMarkers`, and before the passes that vectorise. */
export function releaseMarkers(body: Body): void {
  const tight = tightLoops(body);
  const needed = neededNearby(body, tight);
  const isReleased = ({ callee, operands: [used] }: Instruction): boolean =>
    isMarker(callee, Marker.use) &&
    needed.has(used) &&
    !MEASURER.test(body.byValue.get(used)!.callee ?? '');
  const uses = body.instructions.filter(isReleased).map(({ value }) => value);
  for (const marker of [...uses, ...survivors(body, tight)])
    llvm.InstructionEraseFromParent(marker);
}
