// The table of bug kinds in config/bug-classes.yaml.
import { z } from 'zod';
import { readConfig } from '../../os/config.js';
import type { Bug } from './bug.js';

export const BUCKET_RULES = [
  'site',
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
    ...(['bounds', 'container', 'dangling', 'allocator', 'mismatch'] as const),
    ...(['wild', 'crash', 'resource', 'undefined'] as const),
  ]),
  cwe: z.int(),
  meaning: z.string(),
});
export type BugClass = z.output<typeof classSchema>;

const CWE = { read: 125, underwrite: 124, underread: 127 };

let classes: Map<string, BugClass> | undefined;

function allClasses(): Map<string, BugClass> {
  const schema = z.record(z.string(), classSchema);
  return (classes ??= new Map(Object.entries(readConfig('bug-classes.yaml', schema))));
}

export const allKinds = (): string[] => [...allClasses().keys()];

/** A kind that a later release added is described as the vaguest one. */
export function classOf(kind: string): BugClass {
  return allClasses().get(kind) ?? allClasses().get('wild-access')!;
}

export function weaknessOf(bug: Pick<Bug, 'kind' | 'access' | 'capability' | 'field'>): number {
  const { harm, cwe } = classOf(bug.kind);
  if (harm !== 'bounds' || !bug.access) return cwe;
  const writes = bug.access.type === 'write';
  if ((bug.capability?.offset ?? 0) < (bug.field?.offset ?? 0))
    return writes ? CWE.underwrite : CWE.underread;
  return writes ? cwe : CWE.read;
}
