// File names, source lines and a target's output are not trusted: they must stay text.

// Control characters, line separators, and the marks that reorder what a terminal shows.
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

function escapeBytes(character: string): string {
  return Buffer.from(character).toString('hex').replace(/../g, '\\x$&');
}

/** One line that a terminal shows and does not obey. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escapeBytes);
}

function shellWord(word: string): string {
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  return `$'${printable(word.replace(/['\\]/g, '\\$&'))}'`;
}

/** A printable command line that a shell splits back into exactly these words. */
export function shellCommand(words: string[]): string {
  return words.map(shellWord).join(' ');
}
