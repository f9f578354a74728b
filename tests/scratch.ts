import { afterAll } from '@jest/globals';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A folder that lasts until the tests around the call have run. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cup-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
