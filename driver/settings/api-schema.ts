// The API's options are checked too, since its callers need not be TypeScript.
import { z } from 'zod';
import { UserError } from '../os/errors.js';
import { MAX_INPUT_BYTES, MAX_JOBS, MAX_MEMORY_MB } from '../target/values.js';
import { suppressionSchema } from './schema.js';

const words = z.array(z.string());
const callback = z.custom((value) => typeof value === 'function', 'Expected a function');
const [truth, seconds, count] = [z.boolean(), z.number().positive(), z.int().nonnegative()];

const target = {
  ...{ sources: words, flags: words, binary: z.string(), args: words, out: z.string() },
  ...{ ubsan: truth, detectLeaks: truth, pty: truth, minimize: truth },
  ...{
    timeout: seconds,
    memoryLimit: count.max(MAX_MEMORY_MB),
    suppress: z.array(suppressionSchema),
  },
};

const SCHEMAS = {
  build: z.strictObject({
    sources: words.min(1),
    flags: words.optional(),
    ubsan: truth.optional(),
    output: z.string(),
  }),
  triage: z.strictObject({ ...target, recheck: truth }).partial(),
  fuzz: z
    .strictObject({
      ...{ ...target, time: seconds, runs: count, seed: count, jobs: count.min(1).max(MAX_JOBS) },
      ...{ seeds: words, dictionaries: words, maxLen: count.min(1).max(MAX_INPUT_BYTES) },
      ...{ stopOnCrash: truth, boundsGuidance: truth, signal: z.instanceof(AbortSignal) },
      ...{ onBug: callback, onProgress: callback },
    })
    .partial(),
};

export function checkOptions(name: keyof typeof SCHEMAS, options: unknown): void {
  const { error } = SCHEMAS[name].safeParse(options);
  if (error) throw new UserError(`Bad options for ${name}:\n${z.prettifyError(error)}`);
}
