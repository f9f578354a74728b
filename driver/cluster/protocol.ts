// All that passes through Redis. docs/cluster.md has the keys. Whatever is read from there is
// checked here first, and the only names in it that reach a key are hexadecimal.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { FAILURE_FRAMES } from '../fuzz/executor/protocol.js';
import { switchesShape } from '../target/options.js';
import { sanitizerOptionsSchema } from '../target/sanitizer-options.js';
import { MAX_INPUT_BYTES } from '../target/values.js';

export const CLUSTER_VERSION = 1;
/**
 * A run's slices and settings have this version if it has data files, --only-ascii or sanitizer
 * options from outside its binary. A worker that knows only version 1 would drop those unseen, and
 * so must decline the run.
 */
export const EXTENDED_VERSION = 2;
/** They have this one if the target is dynamic, since it cannot run without its libraries. */
export const MODULES_VERSION = 3;
/** They have this one with --fail-allocations, which an older worker would drop unseen. */
export const ALLOCATIONS_VERSION = 4;
export const PREFIX = 'cup-fuzz';
export const SLICE_QUEUE = 'slices';

export const LIMITS = {
  binaryBytes: 1 << 29,
  settingsBytes: 1 << 24,
  dataBytes: 1 << 28,
  dataFiles: 1 << 16,
  runBytes: 1024,
  progressBytes: 1 << 16,
  signatures: 2048,
  logBytes: 1 << 20,
  outputBytes: 1 << 16,
  historyBytes: 1 << 22,
  historyInputs: 1 << 16,
  workers: 4096,
};

/** Redis drops a key that nobody renews after this long. */
export const LIFE_SECONDS = { run: 60, blob: 3600, corpus: 7 * 86_400 };

export const KEYS = {
  blob: (hash: string): string => `${PREFIX}:blob:${hash}`,
  run: (campaign: string): string => `${PREFIX}:campaign:${campaign}:run`,
  epoch: (campaign: string): string => `${PREFIX}:campaign:${campaign}:epoch`,
  inputs: (campaign: string): string => `${PREFIX}:campaign:${campaign}:inputs`,
  order: (campaign: string): string => `${PREFIX}:campaign:${campaign}:order`,
  progress: (run: string): string => `${PREFIX}:progress:${run}`,
};

export const crashQueueOf = (campaign: string): string => `crashes-${campaign}`;

export const newId = (): string => randomBytes(16).toString('hex');
export const toBase64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');

export const ID = /^[\da-f]{32}$/;
const id = z.string().regex(ID);
const hash = z.string().regex(/^[\da-f]{64}$/);
const count = z.int().nonnegative();
const word = count.max(2 ** 32 - 1);
const seconds = z.number().nonnegative();
const version = z.literal(CLUSTER_VERSION);
const runVersion = z.literal([
  CLUSTER_VERSION,
  EXTENDED_VERSION,
  MODULES_VERSION,
  ALLOCATIONS_VERSION,
]);
/** A path on the coordinator. A worker puts it below a folder of its own, which it cannot leave. */
const path = z
  .string()
  .max(4096)
  .regex(/^\/[^\0]*$/)
  .refine((text) => !text.split('/').includes('..'));
const bytes = z
  .string()
  .max(Math.ceil(MAX_INPUT_BYTES / 3) * 4)
  .refine((text) => !/[^\w+/=]/.test(text))
  .transform((text): Uint8Array => Uint8Array.from(Buffer.from(text, 'base64')))
  .refine(({ length }) => length <= MAX_INPUT_BYTES);

/** A job of the slice queue. It permits a worker to fuzz one run of a campaign for a while. */
export const sliceSchema = z.object({ version: runVersion, campaign: id, run: id });

/** What the coordinator says of its run, every second. */
export const runSchema = z.object({
  run: id,
  /** The hash of the blob with the settings. */
  settings: hash,
  /** This is null for a run without a limit, and 0 once the run has ended. */
  secondsLeft: seconds.nullable(),
  sliceSeconds: seconds.min(0.1).max(3600),
});

/** A folder has no size. */
const dataEntrySchema = z.object({ path, size: count.nullable(), isExecutable: z.boolean() });

/** The blob holds the files' contents, one after another. */
const filesSchema = z.object({
  blob: hash,
  entries: z.array(dataEntrySchema).max(LIMITS.dataFiles),
});

const targetSchema = z.object({
  args: z
    .array(
      z
        .string()
        .max(1 << 17)
        .regex(/^[^\0]*$/),
    )
    .max(4096),
  inputMode: z.enum(['harness', 'stdin', 'file']),
  timeoutMs: count.min(1).max(2 ** 31 - 1),
  memoryLimitMb: word,
  sanitizer: sanitizerOptionsSchema.optional(),
  ...switchesShape('target'),
});

export const settingsSchema = z.object({
  version: runVersion,
  name: z.string().max(256),
  /** The hashes of the blobs with the two programs. */
  binary: hash,
  tracer: hash,
  target: targetSchema,
  maxLength: count.min(1).max(MAX_INPUT_BYTES),
  ...switchesShape('loop'),
  dictionary: z.array(bytes),
  surroundings: z
    .object({ directory: path, program: path, argumentPaths: z.array(path).max(4096) })
    .optional(),
  data: filesSchema.optional(),
  /** The folder of kept libraries. `build` stands for it and the binary together. */
  modules: filesSchema.extend({ build: hash }).optional(),
  /**
   * The second build, from when the coordinator has it. An older worker may drop this unseen, since
   * the coordinator checks all finds itself.
   */
  second: targetSchema
    .pick({ timeoutMs: true, memoryLimitMb: true, sanitizer: true })
    .extend({ binary: hash, program: path, modules: filesSchema.optional() })
    .optional(),
});

/**
 * The progress of one worker's session on one run. All counts are totals, so a message may be lost
 * or repeated without harm.
 */
export const progressSchema = z.object({
  name: z.string().max(128),
  jobs: count,
  progress: z.object({
    execs: count,
    seconds,
    edges: count,
    allEdges: count,
    isLoading: z.boolean(),
    /** This is the format's name for `Progress.corruptions`. */
    scribbles: count,
    checkedExecs: count.optional(),
    /** A worker of the first release does not send these. */
    counts: z
      .object({
        ran: count,
        finished: count,
        hung: count,
        exited: count,
        rejected: count,
        faults: count,
        faultMs: z.number().nonnegative(),
        runMs: z.number().nonnegative(),
        restored: count.default(0),
        forks: z.array(count).max(LIMITS.signatures).readonly().default([]),
        refusedCall: word.default(0),
      })
      .optional(),
  }),
  hits: z.array(z.tuple([word, count])).max(LIMITS.signatures),
  isDone: z.boolean(),
  /** Why it cannot fuzz this target. */
  refusal: z.string().max(4096).optional(),
});

const output = z.string().max(LIMITS.outputBytes);

/** A job of a campaign's crash queue. */
export const crashSchema = z.object({
  version,
  run: id,
  /** For a dynamic target, this is the `build` of its modules. */
  binary: hash,
  sample: z.object({
    signature: word,
    kind: z.string().regex(/^[a-z][a-z-]{0,31}$/),
    frames: z.array(word).max(FAILURE_FRAMES),
    input: bytes,
    history: z
      .array(bytes)
      .max(LIMITS.historyInputs)
      .refine((all) => all.reduce((sum, { length }) => sum + length, 0) <= LIMITS.historyBytes),
    failedAllocation: word.min(1).optional(),
    hits: count.max(1),
    isNovel: z.boolean(),
  }),
  /** How long the run had lasted. */
  seconds,
  recording: z.union([
    z.object({ log: z.string().max(LIMITS.logBytes), output }),
    z.object({ log: z.null(), ending: z.string().max(256), output }),
  ]),
});

export type Slice = z.output<typeof sliceSchema>;
export type DataEntry = z.output<typeof dataEntrySchema>;
export type Run = z.output<typeof runSchema>;
export type ClusterSettings = z.output<typeof settingsSchema>;
export type WorkerProgress = z.output<typeof progressSchema>;
export type CrashMessage = z.input<typeof crashSchema>;

/** Returns undefined for anything that is not such a message. */
export function parseMessage<Message>(
  schema: z.ZodType<Message>,
  text: unknown,
): Message | undefined {
  try {
    return schema.safeParse(JSON.parse(String(text))).data;
  } catch {
    return undefined;
  }
}
