// A bug's input as a hex view, with the bytes that steer the access marked.
import { readInput } from '../../os/files.js';
import { counted } from '../../text/numbers.js';
import type { Finding } from '../../triage/bugs/finding.js';
import { escape } from './markup.js';

const SHOWN_BYTES = 1024;
/** Two rows stand side by side where the page is wide enough. */
const ROW_BYTES = 8;

/** Returns undefined if the input cannot be read, so that the page is written without it. */
function tryReadInput(path: string): Buffer | undefined {
  try {
    return readInput(path);
  } catch {
    return undefined;
  }
}

export function renderHex({ input, influence }: Finding): string {
  const bytes = input !== null && tryReadInput(input);
  if (!bytes) return '';
  const steering = new Set(influence ? [...influence.offset, ...influence.accessSize] : []);
  const rows: string[] = [];
  for (let start = 0; start < Math.min(bytes.length, SHOWN_BYTES); start += ROW_BYTES) {
    const row = [...bytes.subarray(start, start + ROW_BYTES)];
    const cells = (show: (byte: number) => string): string[] =>
      row.map((byte, at) => (steering.has(start + at) ? `<mark>${show(byte)}</mark>` : show(byte)));
    const digits = cells((byte) => byte.toString(16).padStart(2, '0')).join(' ');
    const text = cells((byte) =>
      byte >= 32 && byte < 127 ? escape(String.fromCharCode(byte)) : '.',
    );
    const padding = '   '.repeat(ROW_BYTES - row.length);
    rows.push(
      `<span><i>${String(start).padStart(4)}</i>  ${digits}${padding}  ${text.join('')}</span>`,
    );
  }
  const notes = [
    counted(bytes.length, 'byte'),
    ...(bytes.length > SHOWN_BYTES ? [`the first ${SHOWN_BYTES} shown`] : []),
    ...(steering.size > 0 ? ['<mark>marked</mark> ones steer the access'] : []),
  ];
  return `<h3>Input <small>${notes.join(', ')}</small></h3>${rows.length > 0 ? `<div class="hex">${rows.join('')}</div>` : ''}`;
}
