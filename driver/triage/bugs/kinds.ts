// The kinds of bug, and their descriptions in config/bug-classes.yaml.
import { z } from 'zod';
import { KIND_BYTES } from '../../fuzz/executor/protocol.js';
import { readConfig } from '../../os/config.js';
import type { Bug } from './bug.js';

/** Add a new kind here. Loading config/bug-classes.yaml fails unless it describes exactly these. */
export const BUG_KINDS = [
  'heap-buffer-overflow',
  'stack-buffer-overflow',
  'global-buffer-overflow',
  'mmap-buffer-overflow',
  'intra-object-overflow',
  'container-overflow',
  'use-after-poison',
  'heap-use-after-free',
  'stack-use-after-return',
  'stack-use-after-scope',
  'double-free',
  'bad-free',
  'alloc-dealloc-mismatch',
  'new-delete-type-mismatch',
  'negative-size-param',
  'memcpy-param-overlap',
  'strcpy-param-overlap',
  'strncpy-param-overlap',
  'strcat-param-overlap',
  'strncat-param-overlap',
  'wmemcpy-param-overlap',
  'wcscpy-param-overlap',
  'wcsncpy-param-overlap',
  'wcscat-param-overlap',
  'wcsncat-param-overlap',
  'allocation-size-too-big',
  'calloc-overflow',
  'reallocarray-overflow',
  'invalid-allocation-alignment',
  'invalid-aligned-alloc-alignment',
  'invalid-posix-memalign-alignment',
  'memory-leak',
  'use-of-uninitialized-value',
  'null-dereference',
  'wild-access',
  'stack-overflow',
  'abort',
  'arithmetic-error',
  'illegal-instruction',
  'unexpected-exit',
  'overwrites-const-input',
  'timeout',
  'out-of-memory',
  'integer-overflow',
  'invalid-shift',
  'float-cast-overflow',
  'implicit-conversion',
  'out-of-bounds-index',
  'pointer-overflow',
  'invalid-pointer-use',
  'alignment-assumption',
  'invalid-value',
  'invalid-null-argument',
  'invalid-null-return',
  'invalid-builtin-use',
  'function-type-mismatch',
  'non-positive-vla-index',
  'missing-return',
  'unreachable-code',
] as const;
export type BugKind = (typeof BUG_KINDS)[number];

/**
 * Stands for the kind of a stored bug that a later release wrote and this one does not know. The
 * value is that release's own name. A literal type makes the compiler refuse a comparison with a
 * misspelt kind, which `string` would allow.
 */
export type UnknownKind = '(unknown kind)';

export function isBugKind(text: string): text is BugKind {
  return (BUG_KINDS as readonly string[]).includes(text);
}

/** The executor cuts a long kind short. Any other text is returned as it is. */
export function completeKind(text: string): string {
  if (text.length !== KIND_BYTES - 1 || isBugKind(text)) return text;
  return BUG_KINDS.find((kind) => kind.startsWith(text)) ?? text;
}

export const UNINITIALIZED: BugKind = 'use-of-uninitialized-value';

/** Whether it is a use of uninitialised memory, which only the second build can show. */
export const isUse = (bug: Pick<Bug, 'kind'> | null | undefined): boolean =>
  bug?.kind === UNINITIALIZED;

export const BUCKET_RULES = [
  'site',
  'use',
  'lifetime',
  'variable',
  'allocation',
  'recursion',
  'loop',
] as const;
export type BucketRule = (typeof BUCKET_RULES)[number];

const classSchema = z.strictObject({
  bucket: z.enum(BUCKET_RULES),
  harm: z.enum([
    'bounds',
    'container',
    'dangling',
    'allocator',
    'mismatch',
    'overlap',
    'wild',
    'uninitialized',
    'crash',
    'resource',
    'undefined',
  ]),
  cwe: z.int(),
  meaning: z.string(),
});
export type BugClass = z.output<typeof classSchema>;

const CWE = { read: 125, underwrite: 124, underread: 127 };

let classes: Record<BugKind, BugClass> | undefined;

export const allKinds = (): string[] => [...BUG_KINDS];

/** An unknown kind gets the class of `wild-access`, which claims the least about the cause. */
export function classOf(kind: Bug['kind']): BugClass {
  classes ??= readConfig('bug-classes.yaml', z.record(z.enum(BUG_KINDS), classSchema));
  return classes[isBugKind(kind) ? kind : 'wild-access'];
}

export function weaknessOf(bug: Pick<Bug, 'kind' | 'access' | 'capability' | 'field'>): number {
  const { harm, cwe } = classOf(bug.kind);
  if (harm !== 'bounds' || !bug.access) return cwe;
  const writes = bug.access.type === 'write';
  if ((bug.capability?.offset ?? 0) < (bug.field?.offset ?? 0))
    return writes ? CWE.underwrite : CWE.underread;
  return writes ? cwe : CWE.read;
}
