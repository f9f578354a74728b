// A Bug as plain text.
import { relative } from 'node:path';
import type { Access, Bug, Frame, Location } from './bug.js';
import { printable, shellCommand } from './text.js';

export interface ReportContext {
  input?: string;
  /** The words of the command that reproduces the bug. The report quotes them for a shell. */
  command?: string[];
  hits?: number;
  /** What the target wrote to standard error. Its end is shown for an `abort`, as the reason. */
  output?: string;
}

const EXECUTOR = '/cup/runtime/executor/';
const FRAME_LIMIT = 24;
const SOURCE_WIDTH = 200;
const OUTPUT_LINES = 8;

const capitalized = (text: string): string => text[0].toUpperCase() + text.slice(1);
const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

function place({ file, line }: Location): string {
  const nearby = relative('.', file);
  return `${nearby.startsWith('..') ? file : nearby}${line > 0 ? `:${line}` : ''}`;
}

function describeAccess({ type, size }: Access): string {
  return size === null ? type : `${type} of ${size} ${size === 1 ? 'byte' : 'bytes'}`;
}

/** "a 16-byte heap object (capability 7)" */
function describeObject({ capability, origin }: Bug): string {
  const { id, size, region } = capability!;
  if (size === null) return `a ${region} object that is long gone (capability ${id})`;
  const article = /^(8|1[18](\d{3})*$)/.test(String(size)) ? 'an' : 'a';
  const name = origin?.variable ? ` '${origin.variable}'` : '';
  return `${article} ${size}-byte ${region} object${name} (capability ${id})`;
}

function describeEvent(bug: Bug): string {
  const { access, capability, pointer, meaning } = bug;
  if (!capability) {
    const action = access ? describeAccess(access) : meaning;
    return pointer === null ? action : `${action} at address ${pointer}`;
  }
  if (!access) return `${describeObject(bug)} is unreachable`;
  const offset = capability.offset === null ? 'in' : `at offset ${capability.offset} of`;
  return `${describeAccess(access)} ${offset} ${describeObject(bug)}`;
}

function sourceLines({ stack, location }: Bug): string[] {
  const frame = stack.find(({ file, line }) => file === location?.file && line === location.line);
  if (!frame) return [];
  const source = frame.source && `  ${frame.line} | ${frame.source.slice(0, SOURCE_WIDTH)}`;
  return [`At ${place(frame)} in ${location!.function}`, ...(source ? [source] : [])];
}

function stackLines(frames: Frame[]): string[] {
  // What lies outside the user's outermost frame is only start-up code.
  const relevant = frames.slice(0, frames.findLastIndex(({ user }) => user) + 1 || undefined);
  const lines = relevant
    .slice(0, FRAME_LIMIT)
    .map(
      (frame, depth) => `#${depth} ${frame.function} ${frame.file ? place(frame) : frame.address}`,
    );
  return relevant.length > FRAME_LIMIT ? [...lines, '... and more frames'] : lines;
}

function allocationLines(frames: Frame[]): string[] {
  return frames[0]?.file.startsWith(EXECUTOR)
    ? ['cup-fuzz, to hold the input']
    : stackLines(frames);
}

function section(title: string, lines: string[]): string[] {
  return lines.length > 0 ? ['', `${title}:`, ...indented(lines)] : [];
}

/** One line: the kind, the access and the place. */
export function summarizeBug(bug: Bug): string {
  const where = bug.location ? `, at ${place(bug.location)} in ${bug.location.function}` : '';
  return printable(`${bug.kind}: ${describeEvent(bug)}${where}`);
}

/** The report for a terminal or a text file. It ends in a newline, and holds no escapes. */
export function renderReport(bug: Bug, context: ReportContext = {}): string {
  const { input, command, hits, output = '' } = context;
  // The runtime's own lines only repeat this report.
  const ownLines = output.split('\n').filter((line) => line && !line.startsWith('cup: '));
  const lastWords = bug.kind === 'abort' ? ownLines : [];
  const allocated = bug.kind === 'memory-leak' ? [] : (bug.origin?.allocated ?? []);
  const facts = Object.entries({
    Bug: bug.id,
    Hits: hits,
    Input: input,
    Reproduce: command && shellCommand(command),
    Note: bug.traced
      ? undefined
      : "ptrace is forbidden here, so the target's handler wrote the log",
  }).flatMap(([name, value]) => (value === undefined ? [] : `${name}:`.padEnd(11) + value));
  const lines = [
    `${bug.kind}: ${describeEvent(bug)}`,
    ...indented([
      ...(bug.detail ? [capitalized(bug.detail)] : []),
      ...sourceLines(bug),
      ...section(bug.kind === 'memory-leak' ? 'Allocated by' : 'Stack', stackLines(bug.stack)),
      ...section('Freed by', stackLines(bug.origin?.freed ?? [])),
      ...section('Allocated by', allocationLines(allocated)),
      ...section('Last output', lastWords.slice(-OUTPUT_LINES)),
      '',
      ...facts,
    ]),
  ];
  return `${lines.map((line) => printable(line).trimEnd()).join('\n')}\n`;
}
