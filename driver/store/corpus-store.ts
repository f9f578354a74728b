// Keeps the corpus folder equal to the union of the jobs' corpora.
import { rmSync } from 'node:fs';
import { corpusInputPath, saveCorpusInput, type Folder } from './folder.js';

export interface CorpusStore {
  /** How many more files the folder has than before this run. */
  added(): number;
  /** A job has taken the input into its corpus. Returns whether the folder lacked it. */
  hold(input: Uint8Array): boolean;
  /** A job has dropped the input. Files from before this run are never removed. */
  release(input: Uint8Array): void;
}

export function openCorpusStore(folder: Folder): CorpusStore {
  // An input stands for other features in each job, so it stays for as long as any job holds it.
  const holders = new Map<string, number>();
  return {
    added: () => holders.size,
    hold(input) {
      const path = corpusInputPath(folder, input);
      const isNew = !holders.has(path) && saveCorpusInput(folder, input);
      if (isNew || holders.has(path)) holders.set(path, (holders.get(path) ?? 0) + 1);
      return isNew;
    },
    release(input) {
      const path = corpusInputPath(folder, input);
      const count = holders.get(path);
      if (count === undefined) return;
      if (count > 1) return void holders.set(path, count - 1);
      holders.delete(path);
      rmSync(path, { force: true });
    },
  };
}
