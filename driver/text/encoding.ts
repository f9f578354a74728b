// Text files as editors save them.

/** Without a mark, UTF-16 shows by the zeros in its first two characters, which are ASCII. */
function utf16Of(contents: Buffer): string | undefined {
  const start = contents.toString('hex', 0, 4);
  if (/^fffe|^(?!00)..00(?!00)..00/.test(start)) return 'utf-16le';
  return /^feff|^00(?!00)..00(?!00)../.test(start) ? 'utf-16be' : undefined;
}

/** UTF-16 becomes UTF-8, and a byte-order mark is dropped. All other bytes stay as they are. */
export function withoutWrapping(contents: Buffer): Buffer {
  const encoding = utf16Of(contents);
  const bytes = encoding ? Buffer.from(new TextDecoder(encoding).decode(contents)) : contents;
  return bytes.subarray(bytes.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0);
}
