// A block of lines that is redrawn in place, below all that has been printed.
import type { WriteStream } from 'node:tty';
import { stripVTControlCharacters } from 'node:util';
import type { Look } from './screen.js';

// Wide characters could make a line wrap, and the block then be taller than we think.
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];
const ERASE_BELOW = '\r\x1b[J';

export interface Overlay {
  draw(render: (look: Look) => string[]): void;
  /** Takes the block away, until the next `draw`. */
  erase(): void;
}

/** A CI log may be a terminal, yet keeps every frame. */
export function isInteractive(stream: WriteStream): boolean {
  const { TERM, CI } = process.env;
  return stream.isTTY === true && TERM !== 'dumb' && (!CI || /^(0|false)$/i.test(CI));
}

export function lookOf(stream: WriteStream): Look {
  const { NO_COLOR, LC_ALL, LC_CTYPE, LANG } = process.env;
  const isLive = isInteractive(stream);
  return {
    columns: isLive ? stream.columns || 80 : Infinity,
    // One row stays for the cursor.
    rows: isLive ? Math.max((stream.rows || 24) - 1, 1) : Infinity,
    colour: isLive && !NO_COLOR,
    unicode: /utf-?8/i.test(LC_ALL || LC_CTYPE || LANG || ''),
  };
}

export function openOverlay(stream: WriteStream): Overlay {
  let shown: string[] = [];

  function erasure(): string {
    // A window that has become narrower has wrapped what it showed.
    const heightOf = (line: string): number =>
      Math.ceil([...stripVTControlCharacters(line)].length / lookOf(stream).columns) || 1;
    const height = shown.reduce((sum, line) => sum + heightOf(line), 0);
    shown = [];
    return height > 0 ? `\x1b[${height}A${ERASE_BELOW}` : '';
  }

  return {
    draw(render) {
      const before = erasure();
      shown = render(lookOf(stream));
      stream.write(`${before}${NO_WRAP}${shown.map((line) => `${line}\n`).join('')}${WRAP}`);
    },
    erase: () => void stream.write(erasure()),
  };
}
