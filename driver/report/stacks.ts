// Stacks and source as lines of text.
import type { Bug, Frame } from '../triage/bugs/bug.js';
import { place } from './words.js';

const EXECUTOR = '/cup/runtime/executor/';
const LINE_LIMIT = 24;
/** A line that is on the stack this often is shown once. */
const REPEATS = 3;

const describeFrame = (frame: Frame): string =>
  `${frame.function} ${frame.file ? place(frame) : frame.address}`;

/** What lies outside the user's outermost frame is only start-up code. */
export function relevantFrames(frames: Frame[]): Frame[] {
  return frames.slice(0, frames.findLastIndex(({ user }) => user) + 1 || undefined);
}

export function stackLines(frames: Frame[]): string[] {
  const names = relevantFrames(frames).map(describeFrame);
  const lines: string[] = [];
  let skipped = 0;
  names.forEach((name, depth) => {
    const repeats =
      names.indexOf(name) < depth && names.filter((it) => it === name).length >= REPEATS;
    if (!repeats) {
      skipped = 0;
      return lines.push(`#${depth} ${name}`);
    }
    if (skipped++ > 0) lines.pop();
    lines.push(`... ${skipped} more of the same, by recursion`);
  });
  return lines.length > LINE_LIMIT ? [...lines.slice(0, LINE_LIMIT), '... and more frames'] : lines;
}

export const holdsInput = (allocated: Frame[]): boolean =>
  allocated.length > 0 && allocated[0].file.startsWith(EXECUTOR);

export function sourceLines({ context, location }: Bug): string[] {
  const width = String(context.at(-1)?.line).length;
  return context.map(({ line, text }) => {
    const mark = line === location?.line ? '>' : ' ';
    return `${mark} ${String(line).padStart(width)} | ${text.replaceAll('\t', '    ')}`;
  });
}
