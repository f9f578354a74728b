// Measures a corpus in the same way whichever fuzzer made it.
import { execa } from 'execa';
import { linkSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { binaryOf } from './builds.js';
import type { Place } from './fuzzers/fuzzer.js';
import { filesIn, type Subject } from './subject.js';

export interface CorpusFigures {
  corpusSize: number;
  meanLength: number;
}

/** Keeps the files in a new folder, since fuzzers delete those that they have made shorter. */
export function keepCorpus(paths: string[], folder: string): void {
  mkdirSync(folder);
  paths.forEach((path, index) => {
    try {
      linkSync(path, join(folder, String(index)));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  });
}

export function describeCorpus(folder: string): CorpusFigures {
  const sizes = filesIn(folder).map((path) => statSync(path).size);
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  return { corpusSize: sizes.length, meanLength: bytes / Math.max(sizes.length, 1) };
}

/** The edges of the neutral build that the seeds and the corpus reach. */
export async function countEdges(subject: Subject, place: Place, corpus: string): Promise<number> {
  const command = ['-c', place.cores, await binaryOf(subject, 'neutral'), 'seeds', corpus];
  const { stdout } = await execa('taskset', command, { cwd: place.folder, stderr: 'ignore' });
  return Number(stdout);
}
