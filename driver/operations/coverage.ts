// Finds the lines of the user's code that a set of inputs reaches.
import { join } from 'node:path';
import { findBlockers } from '../coverage/blockers.js';
import { probesOf, readFlow } from '../coverage/flow.js';
import { readLineTable } from '../coverage/lines.js';
import { measureCoverage, type Measurement } from '../coverage/measure.js';
import { summarize, type FileCoverage } from '../coverage/summary.js';
import { withScratch } from '../os/scratch.js';
import type { Blocker } from '../report/blockers.js';
import { withOriginOf } from '../store/origin.js';
import { distinctModules, readModules, type KeptModule } from '../target/modules.js';
import { findBinary, obtainTarget, type TargetRequest } from '../target/request.js';
import { counted } from '../text/numbers.js';

/** A target that makes its own libraries may open a new one in every run. */
const MOST_ROUNDS = 3;

export interface CoverageResult extends Pick<Measurement, 'failures'> {
  files: FileCoverage[];
  blockers: Blocker[];
}

export function runCoverageJob(
  given: TargetRequest,
  inputs: string[],
  onNotice: (text: string) => void,
): Promise<CoverageResult> {
  const request = withOriginOf(inputs[0], given);
  // Sources are built without optimisation, since the optimiser merges, moves and drops lines.
  const unoptimized = { ...request, compilerFlags: [...request.compilerFlags, '-O0'] };
  return withScratch(async (scratch) => {
    const target = await obtainTarget(
      findBinary(request) ? request : unoptimized,
      join(scratch, 'target'),
    );
    const kept = (): KeptModule[] => distinctModules(readModules(target.modules));
    onNotice(`Replaying ${counted(inputs.length, 'input')}.`);
    // A library that an input opens has no breakpoints until it is known, so all are then run again.
    for (let round = 1; ; round++) {
      const modules = kept();
      const table = await readLineTable(target.binary, modules);
      const all = [{ file: target.binary, begin: 0 }, ...modules];
      const flow = await readFlow(all, table);
      const { reached, failures } = await measureCoverage(
        target,
        probesOf(flow, table),
        inputs,
        scratch,
      );
      if (kept().length > modules.length && round < MOST_ROUNDS) continue;
      const blockers = await findBlockers(all, flow, table, reached);
      return { files: summarize(table, reached), blockers, failures };
    }
  });
}
