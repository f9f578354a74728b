// The hashes in bug ids and group ids. A change here changes the ids that users have stored.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { Bug, Site } from '../bugs/bug.js';

function digest(parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 10);
}

export function functionKey({ frame }: Pick<Site, 'frame'>): string {
  return frame.file ? `${basename(frame.file)}:${frame.function}` : frame.function;
}

export function idOfKeys(kind: Bug['kind'], keys: string[]): string {
  return `${kind}-${digest([kind, ...keys])}`;
}

export function groupOfOrigin(originKey: string): string {
  return `origin-${digest([originKey])}`;
}

export function groupOfLine(lineKey: string): string {
  return `line-${digest([lineKey])}`;
}
