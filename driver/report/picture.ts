// An object and the access to it, in two lines of text.
import { counted } from '../text/numbers.js';
import type { Bug } from '../triage/bugs/bug.js';
import { describeAccess } from './words.js';

/** Parts up to these widths are to scale, at one character a byte. */
const WIDTH = { object: 32, access: 8, gap: 6 };

const DEATHS: Partial<Record<Bug['kind'], string>> = {
  'heap-use-after-free': 'freed',
  'double-free': 'freed',
  'stack-use-after-return': 'its function has returned',
  'stack-use-after-scope': 'out of scope',
};

function describePosition(offset: number, length: number, size: number): string {
  if (offset < 0) return `${counted(-offset, 'byte')} before the start`;
  if (offset > size) return `${counted(offset - size, 'byte')} past the end`;
  if (offset === size) return 'just past the end';
  const excess = offset + length - size;
  return excess > 0 ? `with ${counted(excess, 'byte')} past the end` : `at offset ${offset}`;
}

export function drawAccess({ kind, access, capability, field }: Bug): string[] {
  if (!access || capability?.offset == null || capability.size === null) return [];
  const offset = capability.offset - (field?.offset ?? 0);
  const size = field?.size ?? capability.size;
  const length = access.size || 1;
  const edges = [...new Set([0, size, offset, offset + length])].sort((a, b) => a - b);

  let [bar, marks] = ['', ''];
  edges.forEach((from, index) => {
    bar += (from === 0 ? '[' : '') + (from === size ? ']' : '');
    const isAccessed = from >= offset && from < offset + length;
    marks = marks.padEnd(bar.length, isAccessed && from > offset ? '^' : ' ');
    if (index === edges.length - 1) return;
    const bytes = edges[index + 1] - from;
    const isInside = from >= 0 && from < size;
    const limit = isAccessed && !isInside ? WIDTH.access : isInside ? WIDTH.object : WIDTH.gap;
    const width = Math.min(bytes, limit);
    const part = (isInside ? (kind in DEATHS ? 'x' : '=') : '.').repeat(width);
    // A part that is too wide to draw to scale has a break in its middle.
    bar += bytes > width ? `${part.slice(width / 2 + 1)}~~${part.slice(width / 2 + 1)}` : part;
    marks = marks.padEnd(bar.length, isAccessed ? '^' : ' ');
  });
  const state = kind in DEATHS ? `, ${DEATHS[kind]}` : '';
  return [
    `${bar}  ${field ? 'field' : 'object'} of ${counted(size, 'byte')}${state}`,
    `${marks}  ${describeAccess(access)}, ${describePosition(offset, length, size)}`,
  ];
}
