// Copies into a corpus folder a minimal set of inputs that has all the coverage of the given ones.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { chooseCover } from '../corpus/cover.js';
import { collectFeatures, countEdges } from '../corpus/features.js';
import { openCorpusFolder } from '../corpus/folder.js';
import { isOutputFolder } from '../corpus/layouts.js';
import { UserError } from '../os/errors.js';
import { attempt, listInputs, makeDirectory, readInput } from '../os/files.js';
import { withScratch } from '../os/scratch.js';
import { withOriginOf } from '../store/origin.js';
import { obtainTarget, type TargetRequest } from '../target/request.js';

export interface MergeJob {
  request: TargetRequest;
  /** The folders and files that the user named, and the inputs in them. */
  sources: string[];
  paths: string[];
  out: string;
}

export interface MergeResult {
  inputs: number;
  added: number;
  corpusSize: number;
  edges: number;
  /** The inputs that did not finish, and so were left out. */
  failures: { input: string; kind: string }[];
}

function checkDestination(out: string, sources: string[]): void {
  if (!existsSync(out)) return;
  if (!statSync(out).isDirectory()) throw new UserError(`${out} is a file. Name a folder.`);
  if (isOutputFolder(out))
    throw new UserError(`${out} is a fuzzer's output folder. Merge into a plain folder.`);
  if (sources.some((source) => realpathSync(source) === realpathSync(out)))
    throw new UserError(
      `merge never removes files, so it cannot shrink ${out}. Name a new folder.`,
    );
}

export async function runMergeJob({
  request,
  sources,
  paths,
  out,
}: MergeJob): Promise<MergeResult> {
  checkDestination(out, sources);
  attempt(`create ${out}`, 'Choose another folder with --out.', () => makeDirectory(out));
  const add = openCorpusFolder(out);
  const heldPaths = listInputs(out);

  const measured = await withScratch(async (scratch) => {
    const target = await obtainTarget(withOriginOf(paths[0], request), join(scratch, 'target'));
    return collectFeatures(target, [...heldPaths, ...paths], scratch);
  });
  const [held, candidates] = [
    measured.slice(0, heldPaths.length),
    measured.slice(heldPaths.length),
  ];
  const added = chooseCover(candidates, held).filter(({ path }) => add(readInput(path))).length;

  const failures = measured.flatMap(({ path, failure }) =>
    failure ? { input: path, kind: failure } : [],
  );
  const edges = countEdges(measured);
  const corpusSize = held.length + added;
  return { inputs: paths.length, added, corpusSize, edges, failures };
}
