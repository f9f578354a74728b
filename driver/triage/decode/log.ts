// Reads the logs that runtime/log writes. docs/triage.md specifies the format.
import { z } from 'zod';
import { UserError } from '../../os/errors.js';
import { printable } from '../../text/escape.js';

export const LOG_VERSION = 1;

/** In the order of their numbers in machine code. */
export const GENERAL_REGISTERS = [
  'rax',
  'rcx',
  'rdx',
  'rbx',
  'rsp',
  'rbp',
  'rsi',
  'rdi',
  'r8',
  'r9',
  'r10',
  'r11',
  'r12',
  'r13',
  'r14',
  'r15',
] as const;

const word = z
  .string()
  .regex(/^0x[0-9a-f]{1,16}$/)
  .transform(BigInt);
const words = z.array(word);
const uint32 = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);
const bytes = z
  .string()
  .regex(/^([0-9a-f]{2})*$/)
  .transform((digits) => Buffer.from(digits, 'hex'));
// The writer turns each byte into one character.
const text = z.string().transform((value) => Buffer.from(value, 'latin1').toString());

const MAPPING = /^([0-9a-f]{1,16})-([0-9a-f]{1,16}) ([r-][w-][x-])/;

const entry = z.object({
  start: word,
  end: word,
  origin: word,
  region: z.int(),
  allocator: z.int(),
  flags: z.int(),
  poison: z.int().optional(),
  name: text.optional(),
  allocated: words.default([]),
  freed: words.default([]),
});

const RECORDS = {
  'cup-log': z.object({ writer: z.string() }),
  signal: z.object({ number: z.int(), code: z.int(), address: word }),
  timeout: z.object({}),
  'out-of-memory': z.object({}),
  registers: z.object(
    Object.fromEntries([...GENERAL_REGISTERS, 'rip'].map((name) => [name, word])) as Record<
      (typeof GENERAL_REGISTERS)[number] | 'rip',
      typeof word
    >,
  ),
  stack: z.object({ code: bytes, addresses: words, top: words, returns: words, callees: words }),
  trap: z.object({ begin: word, end: word, message: text.optional() }),
  'failed-allocation': z.object({
    number: uint32.min(1),
    size: word,
    stack: uint32,
    turn: uint32,
    returns: words,
  }),
  uninitialized: z.object({
    use: z.int(),
    call: z.int(),
    argument: z.int(),
    offset: z.number(),
    origin: z.int(),
    name: text.optional(),
    allocated: words.default([]),
  }),
  entry,
  former: entry,
  executable: z.object({ head: bytes }),
  module: z.object({ begin: word, end: word, id: z.string().regex(/^[0-9a-f]*$/), path: text }),
  mapping: z.object({ line: z.string().regex(MAPPING) }).transform(({ line }) => {
    const [, start, end, permissions] = MAPPING.exec(line)!;
    const path = Buffer.from(/\/.*/.exec(line)?.[0] ?? '', 'latin1').toString();
    return { start: BigInt(`0x${start}`), end: BigInt(`0x${end}`), permissions, path };
  }),
};

type Records = { [Name in keyof typeof RECORDS]: z.output<(typeof RECORDS)[Name]> };
export type Registers = Records['registers'];
export type Entry = Records['entry'];
export type Stack = Records['stack'];
export type LoadedModule = Records['module'];
export type Mapping = Records['mapping'];

export interface Log {
  traced: boolean;
  /** The target was stopped because its resident memory passed the limit. */
  isOverMemoryLimit: boolean;
  failedAllocation?: Records['failed-allocation'];
  /** This is absent if the target was stopped at the memory limit or the time limit. */
  signal?: Records['signal'];
  /** This and all later fields are absent or empty if the target could not be inspected. */
  registers?: Registers;
  /** The first belongs to `registers`. A hang has later samples. */
  stacks: Stack[];
  trap?: Records['trap'];
  uninitialized?: Records['uninitialized'];
  entries: Entry[];
  /** Earlier holders of the registers' IDs, newest first. */
  former: Entry[];
  executable?: Buffer;
  /** The shared libraries, in the order of their loading. */
  modules: LoadedModule[];
  mappings: Mapping[];
}

/** Returns whether a file that starts with `head` is a log, even a damaged one. */
export const looksLikeLog = (head: string): boolean => /^\W*record\W+cup-log/.test(head);

function parseLine(line: string): { record: string; version?: unknown } | undefined {
  try {
    const parsed = JSON.parse(line);
    return typeof parsed.record === 'string' ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** `name` is for error messages. Unknown records and fields are skipped, so that they can be added. */
export function parseLog(content: string, name: string): Log {
  const refuse = (problem: string, cure = 'Replay its input with `cup-fuzz run`.'): never => {
    throw new UserError(`${printable(name)} ${problem}. ${cure}`);
  };
  const lines = content.trim().split('\n').map(parseLine);
  const version = lines[0]?.record === 'cup-log' ? lines[0].version : undefined;
  if (typeof version !== 'number') {
    refuse('is not a cup-fuzz crash log', 'Name a log that cup-fuzz saved with a crash.');
  } else if (version !== LOG_VERSION) {
    refuse(
      `has log version ${version}, and this cup-fuzz reads ${LOG_VERSION}`,
      'Upgrade cup-fuzz.',
    );
  }
  if (lines.at(-1)?.record !== 'end') refuse('is cut off');
  if (lines.includes(undefined)) refuse(`is damaged at line ${lines.indexOf(undefined) + 1}`);

  const all = <Name extends keyof Records>(record: Name): Records[Name][] =>
    lines.flatMap((line, index) => {
      if (line?.record !== record) return [];
      const result = RECORDS[record].safeParse(line);
      if (result.success) return [result.data as Records[Name]];
      return refuse(
        `is damaged at line ${index + 1}, in "${result.error.issues[0].path.join('.')}"`,
      );
    });
  const one = <Name extends keyof Records>(record: Name): Records[Name] | undefined =>
    all(record)[0];

  const isOverMemoryLimit = one('out-of-memory') !== undefined;
  if (!one('signal') && !one('timeout') && !isOverMemoryLimit)
    refuse('is damaged: it names no signal or timeout');
  return {
    traced: one('cup-log')?.writer === 'tracer',
    isOverMemoryLimit,
    failedAllocation: one('failed-allocation'),
    signal: one('signal'),
    registers: one('registers'),
    stacks: all('stack'),
    trap: one('trap'),
    uninitialized: one('uninitialized'),
    entries: all('entry'),
    former: all('former'),
    executable: one('executable')?.head,
    modules: all('module'),
    mappings: all('mapping'),
  };
}

export function mappingAt(log: Log, address: bigint): Mapping | undefined {
  return log.mappings.find(({ start, end }) => start <= address && address < end);
}

/** Whether a failed check ended the run, so that the registers follow the trap's convention. */
export function isInTrap({ trap, registers }: Log): boolean {
  return !!trap && !!registers && trap.begin <= registers.rip && registers.rip < trap.end;
}
