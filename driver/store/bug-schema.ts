// The schema of bug.json. A campaign folder is untrusted, so every field of a report is checked.
import { z } from 'zod';
import type { Bug } from '../triage/bugs/bug.js';
import { REPRODUCIBILITIES, STATUSES } from '../triage/bugs/finding.js';

export const BUG_ID = /^[a-z][a-z\d-]*$/;

const name = z.string().regex(BUG_ID);
const hexadecimal = z.string().regex(/^0x[\da-f]+$/);
const count = z.int().nonnegative();
const word = count.max(2 ** 32 - 1);
const location = z.object({ file: z.string(), line: z.number(), function: z.string() });
const frames = z.array(
  location.extend({
    column: z.number(),
    address: hexadecimal,
    user: z.boolean(),
    source: z.string().nullable(),
  }),
);

const bug: z.ZodType<Bug> = z.object({
  id: name,
  group: name,
  // A bug whose kind was added by a later release keeps that kind.
  kind: name.transform((kind) => kind as Bug['kind']),
  cwe: count,
  meaning: z.string(),
  signal: z.string().nullable(),
  access: z
    .object({ type: z.enum(['read', 'write', 'free']), size: z.number().nullable() })
    .nullable(),
  capability: z
    .object({
      id: count,
      offset: z.number().nullable(),
      size: z.number().nullable(),
      region: z.enum(['heap', 'stack', 'global', 'mmap']),
    })
    .nullable(),
  field: z.object({ offset: z.number(), size: z.number() }).nullable(),
  location: location.nullable(),
  context: z.array(z.object({ line: z.number(), text: z.string() })),
  pointer: hexadecimal.nullable(),
  detail: z.string().nullable(),
  origin: z
    .object({
      variable: z.string().optional(),
      scope: z.string().optional(),
      allocated: frames,
      freed: frames,
    })
    .nullable(),
  stack: frames,
  failedAllocation: z
    .object({ number: word.min(1), size: z.number(), stack: frames, stackHash: word, turn: word })
    .optional(),
  consequences: z.array(z.object({ kind: name, location: location.nullable() })).optional(),
  cycle: z.array(z.string()),
  traced: z.boolean(),
});

const positions = z.array(count);

export const storedFindingSchema = z.object({
  hits: count,
  firstSeenSeconds: z.number(),
  firstSeenAt: z.iso.datetime(),
  status: z.enum(STATUSES),
  nowHits: name.nullable(),
  reproduces: z.enum(REPRODUCIBILITIES).nullable(),
  reach: z.object({ before: z.number(), past: z.number() }).nullable(),
  influence: z
    .object({ offset: positions, accessSize: positions, objectSize: positions, probed: count })
    .nullable(),
  minimizedFrom: count.nullable(),
  earlierInputs: count,
  command: z.array(z.string()),
  directory: z.string(),
  output: z.string(),
  /** The analysis, which includes minimising, has finished. */
  isStudied: z.boolean(),
  /** The executor's crash signatures that belong to this bug in the present build. */
  signatures: z.array(z.number()),
  bug,
});
