import type { Command } from 'commander';
import { existsSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt, listInputs } from '../campaign/files.js';
import { chooseCover } from '../corpus/cover.js';
import { isOutputFolder } from '../corpus/layouts.js';
import { openStore, readInput } from '../corpus/store.js';
import { TOO_LONG, countEdges, survey } from '../corpus/survey.js';
import { UserError } from '../errors.js';
import { findInputs, takeInputOperands } from './operands.js';
import { counted, print, tell, tellFailures } from './output.js';
import { withScratch } from './scratch.js';
import { buildSources, describeTarget, findFuzzingBinary, type TargetRequest } from './target.js';
import { collect } from './values.js';

export interface MergeRequest extends TargetRequest {
  corpus?: string[];
  out?: string;
  json?: boolean;
}

export function addMergeOptions(command: Command): Command {
  return command
    .option('--corpus <dir>', 'inputs to choose from, only read; may be repeated', collect)
    .option('--out <dir>', 'gets the chosen inputs (default: the first folder named)');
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

// Not `recursive`, which spins for ever under /proc.
function makeFolder(path: string): void {
  if (existsSync(path)) return;
  makeFolder(dirname(path));
  mkdirSync(path);
}

export async function mergeCommand(given: MergeRequest): Promise<number> {
  const { request, folders, files } = takeInputOperands(given);
  const out = request.out ?? folders.shift();
  const sources = [...folders, ...files, ...(request.corpus ?? [])];
  if (out === undefined || sources.length === 0)
    throw new UserError('Name the inputs with --corpus DIR, and their new home with --out DIR.');
  const prebuilt = findFuzzingBinary(request);
  const paths = findInputs(sources);
  checkDestination(out, sources);
  attempt(`create ${out}`, 'Choose another folder with --out.', () => makeFolder(out));
  const add = openStore(out);
  const heldPaths = listInputs(out);

  const surveyed = await withScratch(async (scratch) => {
    const binary = prebuilt ?? (await buildSources(request, join(scratch, 'target')));
    return survey(describeTarget(request, binary), [...heldPaths, ...paths], scratch);
  });
  const [held, candidates] = [
    surveyed.slice(0, heldPaths.length),
    surveyed.slice(heldPaths.length),
  ];
  const added = chooseCover(candidates, held).filter(({ path }) => add(readInput(path))).length;

  const failures = surveyed.flatMap(({ path, failure }) =>
    failure ? { input: path, kind: failure } : [],
  );
  const edges = countEdges(surveyed);
  const corpusSize = held.length + added;
  if (request.json) {
    print(JSON.stringify({ inputs: paths.length, added, corpusSize, edges, failures }, null, 2));
  } else {
    tellFailures('were not merged', failures);
    print(
      `Added ${added.toLocaleString('en-US')} of ${counted(paths.length, 'input')}. ` +
        `The corpus has ${counted(corpusSize, 'input')}, and reaches ${counted(edges, 'edge')}.`,
    );
    tell(`It is in ${out}`);
  }
  return failures.some(({ kind }) => kind !== TOO_LONG) ? 1 : 0;
}
