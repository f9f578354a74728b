// Chooses where the original code gets a jump into its translation. A patch must overwrite nothing but
// code, and nothing may jump into its middle. Code that misses a patch is not wrong, only slower: its
// first access faults, and the handler moves it into the translation.
import { JUMP_SLOT } from '../../instrument/assembly-markers.js';
import { findWaysToAccesses, type Code } from './code.js';
import { looksLikeFunction } from './functions.js';
import { fallsThrough, runsInOriginal, successorsOf, type Instruction } from './instructions.js';

/** The instructions that one jump overwrites. The last may be padding after a return or a jump. */
export type Patch = Instruction[];

export const JUMP_BYTES = JUMP_SLOT.length;
const PROLOGUE_BYTES = 8;

/** Whether the code at `address` starts by taking its return address, as if that pointed at data. */
function takesReturnAddress({ at }: Code, address: number | undefined): boolean {
  for (let one = at.get(address ?? NaN); one?.flow === 'next'; one = at.get(one.next)) {
    if (one.isPop || one.stackOffset === 0) return true;
    if (one.stack === 'used') break;
  }
  return false;
}

/** Returns a test for the places in a function that an unknown jump may lead to. */
function unknownTargetsOf({ piece, instructions }: Code): (address: number) => boolean {
  if (piece.hasLandingPads) return () => true;
  const isOpen = new Uint8Array(piece.end - piece.start);
  const starts = piece.labels.filter(({ kind }) => kind === 'function').map(({ at }) => at);
  for (const { flow, address } of instructions) {
    if (flow !== 'indirect' || isOpen[address - piece.start]) continue;
    const from = starts.reduce((last, at) => (at <= address && at > last ? at : last), piece.start);
    const to = starts.reduce((next, at) => (at > address && at < next ? at : next), piece.end);
    isOpen.fill(1, from - piece.start, to - piece.start);
  }
  return (address) => isOpen[address - piece.start] === 1;
}

interface Starts {
  /** The starts of functions, and of a statement. */
  functions: Set<number>;
  /** Where the original code goes on after what a translation leaves to it. */
  returns: Set<number>;
}

/** `mayBeData` tells where the flow must not be followed, as after a call that never returns. */
function findStarts(code: Code, roots: number[], mayBeData: (at: number) => boolean): Starts {
  const starts = { functions: new Set(roots), returns: new Set<number>() };
  const named = new Set(code.piece.labels.map(({ at }) => at));
  const relocated = new Set(code.piece.relocated);
  // Data does not by chance hold a call of a symbol, so such a call is code wherever it lies.
  const calls = code.instructions.filter(
    ({ flow, target, next }) =>
      flow === 'call' && target !== undefined && (named.has(target) || relocated.has(next - 4)),
  );
  const reached = new Set([...roots, ...calls.map(({ address }) => address)]);
  for (const address of reached) {
    const instruction = code.at.get(address);
    if (!instruction) continue;
    const { flow, target, next } = instruction;
    if (target !== undefined) reached.add(target);
    if (flow === 'call' && target !== undefined) starts.functions.add(target);
    if (!fallsThrough(instruction) || mayBeData(next)) continue;
    if (flow === 'call' && takesReturnAddress(code, target)) continue;
    reached.add(next);
    if (runsInOriginal(instruction)) starts.returns.add(next);
  }
  return starts;
}

/** `isCalled` tells whether anything in the module calls an address directly. */
export function choosePatches(code: Code, isCalled: (address: number) => boolean): Patch[] {
  const { piece, at, taken, targets, suspects } = code;
  const isCode = (address: number): boolean =>
    isCalled(address) || looksLikeFunction(code, address);
  const roots = piece.labels
    .filter(({ kind, at }) => kind === 'function' || (kind === 'global' && isCode(at)))
    .map(({ at }) => at);
  if (piece.isStatement) roots.push(piece.start);
  const exported = new Set(piece.labels.filter(({ kind }) => kind !== 'local').map(({ at }) => at));
  const mayBeData = (address: number): boolean => taken.has(address) || exported.has(address);
  const { functions, returns } = findStarts(code, roots, mayBeData);
  const mayBeTarget = unknownTargetsOf(code);
  const isPrologue = (address: number): boolean =>
    Array.from({ length: PROLOGUE_BYTES }).some((_, before) => functions.has(address - before));
  const leadsToAccess = findWaysToAccesses(code);
  const [patches, overwritten] = [[] as Patch[], new Set<number>()];

  function patchAt(start: number): Patch | undefined {
    const patch: Patch = [];
    let hasEnded = false;
    for (let address = start; address < start + JUMP_BYTES; address = patch.at(-1)!.next) {
      const one: Instruction | undefined =
        at.get(address) ?? (hasEnded ? code.decodePadding(address) : undefined);
      if (!one || (hasEnded ? !one.isPadding : runsInOriginal(one))) return undefined;
      hasEnded ||= !fallsThrough(one);
      patch.push(one);
    }
    // A jump table seldom leads into a prologue. If one does, its jump comes later and so runs in the
    // translation, which has an entry for each of these instructions.
    if (patch.length > 1 && mayBeTarget(start) && !isPrologue(start)) return undefined;
    for (let address = start; address < patch.at(-1)!.next; address++) {
      const isOwn = patch.some((one) => one.address === address);
      if (overwritten.has(address) || (!isOwn && at.has(address))) return undefined;
      if (address > start && (targets.has(address) || (isOwn && suspects.has(address))))
        return undefined;
    }
    return patch;
  }

  // Where a start has no room for a jump, each path from it gets one as early as possible.
  const pending = new Set([...functions, ...returns]);
  for (const address of pending) {
    const instruction = at.get(address);
    if (!instruction || !leadsToAccess.get(instruction) || overwritten.has(address)) continue;
    const patch = patchAt(address);
    if (patch) {
      patches.push(patch);
      for (let byte = address; byte < patch.at(-1)!.next; byte++) overwritten.add(byte);
    } else if (instruction.accesses.length === 0) {
      for (const next of successorsOf(instruction)) if (!mayBeData(next)) pending.add(next);
    }
  }
  return patches;
}
