// The automatic dictionary: the target's short strings, as instrument/coverage/literals.ts lists them.

/** Messages and format strings are what a target writes, not what it reads. */
function looksLikeToken(text: string): boolean {
  return text.length >= 2 && !/%[-\d.l]*[sdiuxcfgp]|[a-z] [a-z']|: $/.test(text);
}

export function wordsFromLiterals(literals: Buffer): Uint8Array[] {
  const texts = new Set(literals.toString('latin1').split('\0'));
  return [...texts]
    .filter(looksLikeToken)
    .map((text) => Uint8Array.from(Buffer.from(text, 'latin1')));
}
