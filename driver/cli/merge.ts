import { existsSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { chooseCover } from '../corpus/cover.js';
import { TOO_LONG, countEdges, collectFeatures } from '../corpus/features.js';
import { openCorpusFolder } from '../corpus/folder.js';
import { isOutputFolder } from '../corpus/layouts.js';
import { UserError } from '../os/errors.js';
import { readInput, attempt, listInputs, makeDirectory } from '../os/files.js';
import { withScratch } from '../os/scratch.js';
import { loadSettings, makePlan } from '../settings/plans.js';
import { findFuzzingBinary, obtainTarget } from '../target/request.js';
import { counted } from '../text/numbers.js';
import { findInputs, takeInputOperands } from './operands.js';
import type { Typed } from './options.js';
import { print, printJson, tell, tellFailures } from './output.js';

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

export async function mergeCommand(given: Typed): Promise<number> {
  const plan = await makePlan(await loadSettings(given.config), given);
  const { request, folders, files } = takeInputOperands(plan);
  const out = given.out ?? folders.shift();
  const sources = [...folders, ...files, ...(given.corpus ?? [])];
  if (out === undefined || sources.length === 0)
    throw new UserError('Name the inputs with --corpus DIR, and their new home with --out DIR.');
  findFuzzingBinary(request);
  const paths = findInputs(sources);
  checkDestination(out, sources);
  attempt(`create ${out}`, 'Choose another folder with --out.', () => makeDirectory(out));
  const add = openCorpusFolder(out);
  const heldPaths = listInputs(out);

  const measured = await withScratch(async (scratch) => {
    const target = await obtainTarget(request, join(scratch, 'target'));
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
  if (given.json) {
    printJson({ inputs: paths.length, added, corpusSize, edges, failures });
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
