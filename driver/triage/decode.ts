// From a saved log to a Bug: parse, classify, symbolise, bucket.
import { open, readFile } from 'node:fs/promises';
import { z } from 'zod';
import { readConfig } from '../config.js';
import { UserError } from '../errors.js';
import { BUCKET_RULES, bugId, loopingSite, type Evidence } from './bucket.js';
import type { Bug, Frame } from './bug.js';
import { classify, type Verdict } from './classify.js';
import { parseLog, type Log } from './log.js';
import { hexadecimal } from './pointer.js';
import { signalName } from './signals.js';
import { callSites, stackSites } from './stack.js';
import { openSymbolizer, type Site, type Symbolizer } from './symbolizer.js';
import { printable } from './text.js';

export interface Decoder {
  decode(logPath: string): Promise<Bug>;
  close(): Promise<void>;
}

const classSchema = z.strictObject({ bucket: z.enum(BUCKET_RULES), meaning: z.string() });
type BugClass = z.output<typeof classSchema>;

const HEAD_BYTES = 4096;

function unreadable(path: string): (error: NodeJS.ErrnoException) => never {
  return ({ code }) => {
    throw new UserError(`Cannot read ${printable(path)} (${code}).`);
  };
}

async function readHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    return (await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES)).buffer;
  } finally {
    await file.close();
  }
}

async function gatherEvidence(log: Log, verdict: Verdict, symbols: Symbolizer): Promise<Evidence> {
  const entry = verdict.object?.entry;
  const calls = (returns: bigint[]): Promise<Site[]> => callSites(log, symbols, returns);
  const hasAllocator = entry && entry.name === undefined;
  // Without a history there is still the allocating call.
  const allocated = await calls(
    hasAllocator ? (entry.allocated.length > 0 ? entry.allocated : [entry.origin]) : [],
  );
  const [stack = [], ...samples] = await Promise.all(
    log.stacks.map((logged) => stackSites(log, symbols, logged)),
  );
  return {
    stack: verdict.kind === 'memory-leak' ? allocated : stack,
    samples,
    variable: entry?.name,
    allocated,
    // A live object's slot may still hold the history of an earlier one.
    freed: await calls(entry && verdict.object?.state === 'freed' ? entry.freed : []),
  };
}

function toBug(log: Log, verdict: Verdict, evidence: Evidence, bugClass: BugClass): Bug {
  const frames = (sites: Site[]): Frame[] => sites.map(({ frame }) => frame);
  const { kind, object, pointer } = verdict;
  const stack = frames(evidence.stack);
  // Which of its callees a loop was stopped in is chance.
  const own =
    bugClass.bucket === 'loop' ? loopingSite(evidence)?.frame : stack.find(({ user }) => user);
  const origin = {
    ...(evidence.variable ? { variable: evidence.variable } : {}),
    allocated: frames(evidence.allocated),
    freed: frames(evidence.freed),
  };
  return {
    id: bugId(kind, bugClass.bucket, evidence),
    kind,
    meaning: bugClass.meaning,
    signal: log.signal ? signalName(log.signal.number) : null,
    access: verdict.access ?? null,
    capability: object?.capability ?? null,
    location: own ? { file: own.file, line: own.line, function: own.function } : null,
    pointer: pointer === undefined ? null : hexadecimal(pointer),
    detail: verdict.detail ?? null,
    origin: object?.entry ? origin : null,
    stack,
    traced: log.traced,
  };
}

export async function openDecoder(binary: string): Promise<Decoder> {
  const classes = readConfig('bug-classes.yaml', z.record(z.string(), classSchema));
  const head = await readHead(binary).catch(unreadable(binary));
  const symbols = openSymbolizer(binary);

  async function decode(logPath: string): Promise<Bug> {
    const log = parseLog(await readFile(logPath, 'utf8').catch(unreadable(logPath)), logPath);
    if (log.executable && !log.executable.equals(head.subarray(0, log.executable.length))) {
      throw new UserError(
        `${printable(logPath)} comes from another binary than ${printable(binary)}. ` +
          'Name the build that crashed, or replay the input with `cup-fuzz run`.',
      );
    }
    const verdict = classify(log);
    return toBug(log, verdict, await gatherEvidence(log, verdict, symbols), classes[verdict.kind]);
  }

  return { decode, close: symbols.close };
}
