// How bad a bug would be in a build without the sanitizer, given untrusted input.
import type { Finding } from './finding.js';
import { classOf, type BugClass } from './kinds.js';

export const LEVELS = ['critical', 'high', 'medium', 'low'] as const;

export interface Severity {
  level: (typeof LEVELS)[number];
  reason: string;
}

type Rule = (finding: Finding) => [Severity['level'], string];

/** Says which part of the access the input was seen to control, if any. */
function steered({ influence }: Finding): string | undefined {
  if (influence?.offset.length) return 'where';
  return influence?.accessSize.length ? 'how much' : undefined;
}

function strayAccess(place: string): Rule {
  return (finding) => {
    const { access } = finding.bug;
    const choice = steered(finding);
    if (!access) return ['high', `it touches memory ${place}`];
    if (access.type === 'write') {
      return choice
        ? ['critical', `it writes ${place}, and the input chooses ${choice}`]
        : ['high', `it writes ${place}, which corrupts other data`];
    }
    return choice
      ? ['high', `it reads ${place}, and the input chooses ${choice}`]
      : ['medium', `it reads ${place}, which can leak data or crash`];
  };
}

const RULES: Record<BugClass['harm'], Rule> = {
  bounds: strayAccess('out of bounds'),
  wild: (finding) =>
    finding.bug.detail?.includes('jumped')
      ? ['critical', 'it runs code at an address that holds none']
      : strayAccess('outside every object')(finding),
  uninitialized: ({ bug }) =>
    bug.consequences?.length
      ? ['high', 'what the memory held before has made the program crash']
      : ['medium', 'what the memory held before can leak, or steer the program'],
  container: () => ['high', 'without the check, the access would go out of bounds'],
  dangling: ({ bug }) =>
    bug.access?.type === 'write'
      ? ['critical', 'it writes to memory that another object may hold by then']
      : ['high', 'it trusts memory that another object may hold by then'],
  allocator: () => ['high', "it corrupts the allocator's records"],
  mismatch: () => [
    'medium',
    'it skips destructors, or corrupts an allocator that keeps them apart',
  ],
  overlap: () => ['medium', 'what is copied depends on the library, and a string may lose its end'],
  crash: () => ['low', 'it ends the process, and corrupts nothing'],
  resource: () => ['low', 'it uses up time or memory, and corrupts nothing'],
  undefined: () => ['low', 'the result depends on the compiler, and no memory error followed yet'],
};

export function severityOf(finding: Finding): Severity {
  const [level, reason] = RULES[classOf(finding.bug.kind).harm](finding);
  return { level, reason };
}
