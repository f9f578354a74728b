import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { attempt } from '../campaign/files.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Runs `task` with a temporary folder, which is removed even if the command is interrupted. */
export async function withScratch<Result>(
  task: (scratch: string) => Promise<Result>,
): Promise<Result> {
  const scratch = attempt(`write to ${tmpdir()}`, 'Set TMPDIR to another folder.', () =>
    mkdtempSync(join(tmpdir(), 'cup-run-')),
  );
  const remove = (): void => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  const interrupt = (): void => {
    remove();
    process.exit(2);
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    return await task(scratch);
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
    remove();
  }
}
