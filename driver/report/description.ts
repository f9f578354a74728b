// All that a report says about one bug, as plain text in parts, for each format to lay out.
import { shellCommand } from '../text/escape.js';
import { counted, duration, grouped, ranges } from '../text/numbers.js';
import type { Bug, FailedAllocation } from '../triage/bugs/bug.js';
import type { Finding } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import {
  generationOf,
  hexadecimal,
  idOf,
  isEnriched,
  offsetFieldOf,
  slotOf,
} from '../triage/bugs/pointer.js';
import { severityOf } from '../triage/bugs/severity.js';
import { drawAccess } from './picture.js';
import { hitsOf, type Section } from './report.js';
import { holdsInput, sourceLines, stackLines } from './stacks.js';
import {
  allocatingFrame,
  describeEvent,
  describeLocation,
  describeOthers,
  originTitle,
} from './words.js';

export interface Description {
  event: string;
  /** Where it happened, and anything that the event leaves out. */
  remarks: string[];
  source: string[];
  picture: string[];
  /** Stacks and other preformatted lines, by title. None is empty. */
  blocks: [string, string[]][];
  facts: [string, string][];
}

const OUTPUT_LINES = 8;
const OUTPUT_WIDTH = 300;
const FAIL_ALLOCATIONS = '--fail-allocations';

export const NO_PTRACE = "ptrace is forbidden here, so the target's handler wrote the log";

const capitalized = (text: string): string => text[0].toUpperCase() + text.slice(1);

export function reproduceCommand(finding: Finding): string | undefined {
  const { command, input, sequence, directory } = finding;
  if (input === null || command.length === 0) return undefined;
  const end = command.includes('--') ? command.indexOf('--') : command.length;
  // A later run may have found the bug again without the option.
  const flags =
    finding.bug.failedAllocation && !command.slice(0, end).includes(FAIL_ALLOCATIONS)
      ? [FAIL_ALLOCATIONS]
      : [];
  const inputs = [...flags, ...(sequence ? ['--after', sequence] : []), '--input', input];
  const move = directory === process.cwd() ? '' : `${shellCommand(['cd', directory])} && `;
  return move + shellCommand(command.toSpliced(end, 0, ...inputs));
}

function describePointer({ pointer, capability }: Bug): string | undefined {
  if (pointer === null || !capability) return undefined;
  const word = BigInt(pointer);
  if (!isEnriched(word)) return `${pointer}, which arithmetic has carried out of every ID`;
  const id = `ID ${idOf(word)} (slot ${slotOf(word)}, generation ${generationOf(word)})`;
  const carried = idOf(word) === capability.id ? '' : '; the offset has carried into the ID';
  return `${pointer} = ${id}, offset field ${hexadecimal(offsetFieldOf(word))}${carried}`;
}

function describeOrigin({ kind, origin, capability }: Bug): string | undefined {
  if (!origin || !(capability || isUse({ kind }))) return undefined;
  const { variable, scope, allocated } = origin;
  if (variable || scope)
    return `${variable ?? 'an unnamed variable'}${scope ? `, in ${scope}` : ''}`;
  if (holdsInput(allocated)) return 'the input itself';
  const own = allocatingFrame(allocated);
  return own && `allocated at ${describeLocation(own)}`;
}

function describeConsequences({ consequences }: Bug): string | undefined {
  return consequences
    ?.map(({ kind, location }) => (location ? `${kind} at ${describeLocation(location)}` : kind))
    .join('; ');
}

function describeFailedAllocation({ number, size, stack }: FailedAllocation): string {
  const own = allocatingFrame(stack);
  const place = own ? ` at ${describeLocation(own)}` : '';
  return `After allocation ${number}, of ${counted(size, 'byte')}, was made to fail${place}`;
}

function describeReach({ reach }: Finding): string | undefined {
  const parts = [
    ...(reach?.past ? [`${counted(reach.past, 'byte')} past the end`] : []),
    ...(reach?.before ? [`${counted(reach.before, 'byte')} before the start`] : []),
  ];
  return parts.length > 0 ? `up to ${parts.join(', and ')}` : undefined;
}

function describeInfluence({ influence, bug }: Finding): string | undefined {
  if (!influence) return undefined;
  const offset = bug.capability ? 'the offset' : 'the address';
  const aspects = [
    [offset, influence.offset],
    ["the access's size", influence.accessSize],
    ["the object's size", influence.objectSize],
  ] as const;
  const parts = aspects
    .filter(([, positions]) => positions.length > 0)
    .map(([name, positions]) =>
      positions.length > 1
        ? `input bytes ${ranges(positions)} move ${name}`
        : `input byte ${positions[0]} moves ${name}`,
    );
  if (influence.offset.length === 0) parts.unshift(`no one input byte moves ${offset}`);
  return `${parts.join('; ')} (${counted(influence.probed, 'byte')} tried)`;
}

function describeReproducibility({ reproduces, earlierInputs }: Finding): string {
  const after =
    earlierInputs > 0 ? `, after ${counted(earlierInputs, 'earlier input')} in one process` : '';
  if (reproduces === null) return 'not tried, since there is only a log';
  if (reproduces === 'always') return `yes${after}`;
  if (reproduces === 'sometimes') return `only sometimes${after}`;
  return 'no. It crashed while fuzzing, by chance or from state that earlier inputs left';
}

function describeHits({ hits, firstSeenSeconds, firstSeenAt, reproduces }: Finding): string {
  if (reproduces === null) return grouped(hits);
  const at = `${firstSeenAt.slice(0, 19).replace('T', ' ')} UTC`;
  return `${grouped(hits)}, first after ${duration(firstSeenSeconds)}, at ${at}`;
}

function describeOther(other: Finding): string[] {
  const { bug, hits } = other;
  const caller = bug.stack.filter(({ user }) => user)[1];
  const own =
    isUse(bug) && bug.location ? `at ${describeLocation(bug.location)}` : describeOrigin(bug);
  const from = [own, caller && `called from ${describeLocation(caller)}`];
  const failed = bug.failedAllocation && describeFailedAllocation(bug.failedAllocation);
  const lines = [
    describeEvent(bug),
    from.filter(Boolean).join('; '),
    failed,
    bug.consequences && `led to ${describeConsequences(bug)}`,
    reproduceCommand(other),
  ];
  return [
    `${bug.id} (${counted(hits, 'hit')}${other.status === 'back' ? ', back again' : ''})`,
    ...lines.flatMap((line) => (line ? `  ${line}` : [])),
  ];
}

function blocksOf(section: Section): Description['blocks'] {
  const { bug, output } = section.lead;
  // The runtime's own lines only repeat this report.
  const ownLines = output.split('\n').filter((line) => line && !line.startsWith('cup: '));
  const givesReason = bug.kind === 'abort' || bug.kind === 'unexpected-exit';
  const lastWords = givesReason ? ownLines.slice(-OUTPUT_LINES) : [];
  const isLeak = bug.kind === 'memory-leak';
  const { allocated = [], freed = [] } = bug.origin ?? {};
  const blocks: Description['blocks'] = [
    [isLeak ? 'Allocated by' : 'Stack', stackLines(bug.stack)],
    ['Failed allocation', stackLines(bug.failedAllocation?.stack ?? [])],
    ['Freed by', stackLines(freed)],
    [originTitle(bug), isLeak || holdsInput(allocated) ? [] : stackLines(allocated)],
    ['Last output', lastWords.map((line) => line.slice(0, OUTPUT_WIDTH))],
    [describeOthers(section, 'the same line'), section.others.flatMap(describeOther)],
  ];
  return blocks.filter(([, lines]) => lines.length > 0);
}

export function describe(section: Section): Description {
  const { lead } = section;
  const { bug, minimizedFrom } = lead;
  const { level, reason } = severityOf(lead);
  const facts = {
    Bug: bug.id,
    Target: lead.target,
    Status: lead.status === 'back' ? 'back again, after it was fixed' : lead.status,
    Severity: `${level}: ${reason}`,
    Weakness: `CWE-${bug.cwe}`,
    [isUse(bug) ? 'Origin' : 'Object']: describeOrigin(bug),
    'Led to': describeConsequences(bug),
    Pointer: describePointer(bug),
    Reach: describeReach(lead),
    Steering: describeInfluence(lead),
    Hits: describeHits({ ...lead, hits: hitsOf(section) }),
    Reproduces: describeReproducibility(lead),
    Input: lead.input ?? undefined,
    Minimised: minimizedFrom === null ? undefined : `from ${counted(minimizedFrom, 'byte')}`,
    Log: lead.input === null ? (lead.log ?? undefined) : undefined,
    Reproduce: reproduceCommand(lead),
    Note: bug.traced ? undefined : NO_PTRACE,
  };
  return {
    event: describeEvent(bug),
    remarks: [
      ...(bug.detail ? [capitalized(bug.detail)] : []),
      ...(bug.location ? [`At ${describeLocation(bug.location)}`] : []),
      ...(bug.failedAllocation ? [describeFailedAllocation(bug.failedAllocation)] : []),
    ],
    source: sourceLines(bug),
    picture: drawAccess(bug),
    blocks: blocksOf(section),
    facts: Object.entries(facts).filter((fact): fact is [string, string] => fact[1] !== undefined),
  };
}
