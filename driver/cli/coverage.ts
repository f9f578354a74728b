import type { Command } from 'commander';
import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attempt } from '../campaign/files.js';
import { coverageToJson, renderLcov, renderTable } from '../coverage/formats.js';
import { renderHtml } from '../coverage/html.js';
import { summarize } from '../coverage/summary.js';
import { UserError } from '../errors.js';
import { findInputs, takeInputOperands } from './operands.js';
import { counted, print, tell, tellFailures } from './output.js';
import { withScratch } from './scratch.js';
import { buildSources, defaultFolder, describeTarget, findBinary } from './target.js';
import type { TargetRequest } from './target.js';
import { collect } from './values.js';

export interface CoverageRequest extends TargetRequest {
  corpus?: string[];
  lcov?: string;
  html?: string;
  json?: boolean;
}

export function addCoverageOptions(command: Command): Command {
  return command
    .option('--corpus <dir>', 'inputs; may be repeated (default: cup-out/<target>)', collect)
    .option('--lcov <file>', 'write an lcov tracefile')
    .option('--html <file>', 'write one page, with the sources');
}

function defaultCorpus(request: TargetRequest): string {
  const folder = defaultFolder(request);
  if (existsSync(folder)) return folder;
  throw new UserError(`There is no campaign in ${folder}. Name the inputs with --corpus DIR.`);
}

function attemptWrite(path: string, action: () => void): void {
  attempt(`write ${path}`, 'Name a file in a folder that you can write to.', action);
}

export async function coverageCommand(given: CoverageRequest): Promise<number> {
  const { request, ...named } = takeInputOperands(given);
  const { lcov, html } = request;
  const prebuilt = findBinary(request);
  const roots = [...named.folders, ...named.files, ...(request.corpus ?? [])];
  const inputs = findInputs(roots.length > 0 ? roots : [defaultCorpus(request)]);
  for (const path of [lcov, html])
    if (path) attemptWrite(path, () => accessSync(`${dirname(path)}/`, constants.W_OK));

  const { files, failures } = await withScratch(async (scratch) => {
    const { readLineTable } = await import('../coverage/lines.js');
    const { measureCoverage } = await import('../coverage/measure.js');
    // The optimiser merges, moves and drops lines.
    const unoptimized = { ...request, compilerFlags: [...request.compilerFlags, '-O0'] };
    const binary = prebuilt ?? (await buildSources(unoptimized, join(scratch, 'target')));
    const table = await readLineTable(binary);
    tell(`Replaying ${counted(inputs.length, 'input')}.`);
    const target = describeTarget(request, binary);
    const { reached, failures } = await measureCoverage(target, [...table.keys()], inputs, scratch);
    return { files: summarize(table, reached), failures };
  });

  if (request.json) {
    print(JSON.stringify({ inputs: inputs.length, ...coverageToJson(files), failures }, null, 2));
  } else {
    tellFailures('count up to where they failed', failures);
    print(renderTable(files));
  }
  const title = `Coverage of ${basename(request.operands[0])}`;
  if (lcov) attemptWrite(lcov, () => writeFileSync(lcov, renderLcov(files)));
  if (html) attemptWrite(html, () => writeFileSync(html, renderHtml(files, title)));
  return failures.length > 0 ? 1 : 0;
}
