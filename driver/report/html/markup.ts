import { printable } from '../../text/escape.js';

/** Escapes any text for use in an element or in a quoted attribute. */
export function escape(text: string): string {
  const shown = text.split('\t').map(printable).join('\t');
  return shown.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export const preformatted = (lines: string[]): string =>
  lines.length > 0 ? `<pre tabindex="0">${lines.map(escape).join('\n')}</pre>` : '';
