// Copies of a campaign's results, in the places where a libFuzzer script looks for them.
import { accessSync, constants, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { openCorpusFolder } from '../corpus/folder.js';
import { isOutputFolder } from '../corpus/layouts.js';
import { attempt, listInputs, readInput } from '../os/files.js';
import { sha1 } from '../os/hash.js';
import type { Finding } from '../triage/bugs/finding.js';
import { tell } from './output.js';

export interface ArtifactOptions {
  artifactPrefix?: string;
  artifactPath?: string;
}

const ARTIFACT_NAMES: Record<string, string> = {
  'memory-leak': 'leak',
  timeout: 'timeout',
  'out-of-memory': 'oom',
};

/** Returns a function that adds to `destination` the files of a corpus that it lacks. */
export function openCorpusExport(destination?: string): (corpus: string) => void {
  if (destination === undefined) return () => {};
  if (isOutputFolder(destination)) {
    tell(`${destination} is a fuzzer's output folder, so it is only read.`);
    return () => {};
  }
  const add = openCorpusFolder(destination);
  const copied = new Set<string>();
  return (corpus) => {
    for (const path of listInputs(corpus).filter((path) => !copied.has(basename(path)))) {
      add(readInput(path));
      copied.add(basename(path));
    }
  };
}

/**
 * Returns a function that copies a bug's input. Only the first bug is copied to `--artifact-path`.
 */
export function openArtifactExport(options: ArtifactOptions): (finding: Finding) => void {
  const { artifactPrefix, artifactPath } = options;
  if (artifactPrefix === undefined && artifactPath === undefined) return () => {};
  const folder = dirname(artifactPath ?? `${artifactPrefix}crash`);
  const write = (action: () => void): void =>
    attempt(`write artifacts to ${folder}`, 'Create that folder, or name another.', action);
  write(() => accessSync(`${folder}/`, constants.W_OK));
  const copied = new Set<string>();
  return ({ bug, input }) => {
    if (copied.has(bug.id) || (artifactPath !== undefined && copied.size > 0)) return;
    copied.add(bug.id);
    const contents = readInput(input!);
    const name = `${ARTIFACT_NAMES[bug.kind] ?? 'crash'}-${sha1(contents)}`;
    write(() => writeFileSync(artifactPath ?? artifactPrefix + name, contents));
  };
}
