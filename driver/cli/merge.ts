import { TOO_LONG } from '../corpus/features.js';
import { runMergeJob } from '../operations/merge.js';
import { UserError } from '../os/errors.js';
import { loadSettings, makePlan } from '../settings/plans.js';
import { findFuzzingBinary } from '../target/request.js';
import { counted, grouped } from '../text/numbers.js';
import { findInputs, takeInputOperands } from './operands.js';
import type { Typed } from './options.js';
import { print, printJson, tell, tellFailures } from './output.js';

export async function mergeCommand(given: Typed): Promise<number> {
  const plan = await makePlan(await loadSettings(given.config), given);
  const { request, folders, files } = takeInputOperands(plan);
  const out = given.out ?? folders.shift();
  const sources = [...folders, ...files, ...(given.corpus ?? [])];
  if (out === undefined || sources.length === 0)
    throw new UserError('Name the inputs with --corpus DIR, and their new home with --out DIR.');
  findFuzzingBinary(request);
  const paths = findInputs(sources);
  const result = await runMergeJob({ request, sources, paths, out });
  const { added, corpusSize, edges, failures } = result;
  if (given.json) {
    printJson(result);
  } else {
    tellFailures('were not merged', failures);
    print(
      `Added ${grouped(added)} of ${counted(paths.length, 'input')}. ` +
        `The corpus has ${counted(corpusSize, 'input')}, and reaches ${counted(edges, 'edge')}.`,
    );
    tell(`It is in ${out}`);
  }
  return failures.some(({ kind }) => kind !== TOO_LONG) ? 1 : 0;
}
