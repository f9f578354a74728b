// Turns a log into a Bug: it classifies the crash, symbolises its stacks and computes its id.
import { UserError } from '../../os/errors.js';
import { readStart } from '../../os/files.js';
import { signalName } from '../../os/signals.js';
import { modulesBeside } from '../../target/modules.js';
import { printable } from '../../text/escape.js';
import type { Bug, FailedAllocation, Frame, Site } from '../bugs/bug.js';
import { classOf, weaknessOf, type BugKind } from '../bugs/kinds.js';
import { hexadecimal } from '../bugs/pointer.js';
import { bugId, cycleOf, groupId, loopingSite, type Evidence } from '../dedup/bucket.js';
import { classify, type Verdict } from './classify.js';
import { isInTrap, parseLog, type Log } from './log.js';
import { openModuleSymbols } from './modules.js';
import { callSites, stackSites } from './stack.js';
import { NO_SYMBOLS, openSymbolizer, type Symbolizer } from './symbolizer.js';

export interface Decoder {
  /** Takes a log's text, or a log that is already parsed. Error messages call it `name`. */
  decode(log: string | Log, name: string): Promise<Bug>;
  /** Describes a crash that left no log, from the addresses in the executor's `Failure.frames`. */
  decodeFrames(kind: BugKind, frames: number[]): Promise<Bug>;
  close(): Promise<void>;
}

const HEAD_BYTES = 4096;
/** Without symbols, the frames of the trap and of the cold path that called it are cut by count. */
const TRAP_FRAMES = 3;
const ALLOCATOR = '/cup/runtime/heap/';

function startsAlike({ executable }: Log, head: Uint8Array): boolean {
  return !executable || executable.equals(head.subarray(0, executable.length));
}

export function comesFrom(log: Log, binary: string): boolean {
  return startsAlike(log, readStart(binary, HEAD_BYTES));
}

async function gatherEvidence(
  log: Log,
  verdict: Verdict,
  symbols: Symbolizer,
  hasBinary: boolean,
): Promise<Evidence> {
  const entry = verdict.object?.entry;
  const calls = (returns: bigint[]): Promise<Site[]> => callSites(log, symbols, returns);
  const hasAllocator = entry && entry.name === undefined;
  // If no allocation stack was recorded, the entry still holds the allocating call.
  const allocated = await calls(
    hasAllocator
      ? entry.allocated.length > 0
        ? entry.allocated
        : [entry.origin]
      : (log.uninitialized?.allocated ?? []),
  );
  const [stack = [], ...samples] = await Promise.all(
    log.stacks.map((logged) => stackSites(log, symbols, logged)),
  );
  if (!hasBinary && isInTrap(log)) stack.splice(0, TRAP_FRAMES);
  return {
    stack: verdict.kind === 'memory-leak' ? allocated : stack,
    samples,
    variable: entry?.name ?? (log.uninitialized?.name || undefined),
    isInField: verdict.kind === 'intra-object-overflow',
    allocated,
    // A live object's slot may still hold the history of an earlier one.
    freed: await calls(entry && verdict.object?.state === 'freed' ? entry.freed : []),
  };
}

const framesOf = (sites: Site[]): Frame[] => sites.map(({ frame }) => frame);

function originOf({ variable: name = '', allocated, freed }: Evidence): Bug['origin'] {
  const [, variable, scope] = /^([^@]*)@?(.*)$/s.exec(name)!;
  return {
    ...(variable ? { variable } : {}),
    ...(scope ? { scope } : {}),
    allocated: framesOf(allocated),
    freed: framesOf(freed),
  };
}

async function decodeFailedAllocation(
  log: Log,
  symbols: Symbolizer,
): Promise<FailedAllocation | undefined> {
  if (!log.failedAllocation) return undefined;
  const { number, size, stack: stackHash, turn, returns } = log.failedAllocation;
  const frames = framesOf(await callSites(log, symbols, returns));
  const stack = frames.filter(({ file }) => !file.startsWith(ALLOCATOR));
  return { number, size: Number(size), stack, stackHash, turn };
}

function toBug(verdict: Verdict, evidence: Evidence, log?: Log): Bug {
  const { kind, object, pointer, bucket = classOf(kind).bucket } = verdict;
  // A hang is stopped in an arbitrary callee of its loop, so the looping function is reported.
  const own =
    bucket === 'loop' ? loopingSite(evidence) : evidence.stack.find(({ frame }) => frame.user);
  const facts = {
    kind,
    access: verdict.access ?? null,
    capability: object?.capability ?? null,
    field: verdict.field ?? null,
  };
  return {
    id: bugId(kind, bucket, evidence),
    group: groupId(kind, bucket, evidence),
    ...facts,
    cwe: weaknessOf(facts),
    meaning: classOf(kind).meaning,
    signal: log?.signal ? signalName(log.signal.number) : null,
    location: own
      ? { file: own.frame.file, line: own.frame.line, function: own.frame.function }
      : null,
    context: own?.context ?? [],
    pointer: pointer === undefined ? null : hexadecimal(pointer),
    detail: verdict.detail ?? null,
    origin: object?.entry || log?.uninitialized?.origin ? originOf(evidence) : null,
    stack: framesOf(evidence.stack),
    cycle: bucket === 'recursion' ? cycleOf(evidence) : [],
    traced: log?.traced ?? true,
  };
}

/** Without a binary, frames are bare addresses. `modules` is the folder of its kept libraries. */
export function openDecoder(
  binary: string | null,
  modules?: string,
): Decoder & { hasModules(log: Log): boolean } {
  const head = binary === null ? null : readStart(binary, HEAD_BYTES);
  const folders = [modules, binary && modulesBeside(binary)].flatMap((folder) => folder || []);
  const all = openModuleSymbols(binary === null ? NO_SYMBOLS : openSymbolizer(binary), folders);

  async function decode(given: string | Log, name: string): Promise<Bug> {
    const log = typeof given === 'string' ? parseLog(given, name) : given;
    if (head && !startsAlike(log, head)) {
      throw new UserError(
        `${printable(name)} comes from another binary than ${printable(binary!)}. ` +
          'Name the build that crashed, or replay the input with `cup-fuzz run`.',
      );
    }
    const verdict = classify(log);
    const symbols = all.at(log.modules);
    const evidence = await gatherEvidence(log, verdict, symbols, binary !== null);
    const failedAllocation = await decodeFailedAllocation(log, symbols);
    return { ...toBug(verdict, evidence, log), ...(failedAllocation && { failedAllocation }) };
  }

  async function decodeFrames(kind: BugKind, [pc, ...returns]: number[]): Promise<Bug> {
    const addresses = [pc, ...returns.map((address) => address - 1)].filter((at) => at > 0);
    const symbols = all.at(all.kept());
    const sites = await Promise.all(addresses.map((at) => symbols.lookUp(BigInt(at))));
    const evidence = { stack: sites.flat(), samples: [], allocated: [], freed: [] };
    const bug = toBug({ kind, bucket: 'site' }, evidence);
    const id = `unreproduced-${bug.id}`;
    return { ...bug, id, group: id };
  }

  return {
    decode,
    decodeFrames,
    hasModules: (log) => log.modules.every(all.has),
    close: all.close,
  };
}
