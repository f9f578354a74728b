import { createHash } from 'node:crypto';

type Contents = Uint8Array | string;

/** Corpus files are named by this hash, as libFuzzer's are. */
export const sha1 = (contents: Contents): string =>
  createHash('sha1').update(contents).digest('hex');

export const sha256 = (contents: Contents): string =>
  createHash('sha256').update(contents).digest('hex');
