import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { attempt, removeTree } from './files.js';

/** Runs `task` with a temporary folder, which is removed even if the process exits meanwhile. */
export async function withScratch<Result>(
  task: (scratch: string) => Promise<Result>,
): Promise<Result> {
  const scratch = attempt(`write to ${tmpdir()}`, 'Set TMPDIR to another folder.', () =>
    mkdtempSync(join(tmpdir(), 'cup-run-')),
  );
  const remove = (): void => removeTree(scratch);
  process.on('exit', remove);
  try {
    return await task(scratch);
  } finally {
    process.off('exit', remove);
    remove();
  }
}
