import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { coverageToJson, renderLcov, renderTable } from '../coverage/formats.js';
import { renderHtml } from '../coverage/html.js';
import { runCoverageJob } from '../operations/coverage.js';
import { UserError } from '../os/errors.js';
import { attemptWrite } from '../os/files.js';
import { renderBlockers } from '../report/blockers.js';
import { loadSettings, makePlan, type Plan } from '../settings/plans.js';
import { findBinary } from '../target/request.js';
import { findInputs, takeInputOperands } from './operands.js';
import type { Typed } from './options.js';
import { printDocument, printJson, tell, tellFailures } from './output.js';

export interface CoverageRequest extends Typed {
  lcov?: string;
  html?: string;
}

function defaultCorpus({ folder }: Plan): string {
  if (existsSync(folder)) return folder;
  throw new UserError(`There is no campaign in ${folder}. Name the inputs with --corpus DIR.`);
}

export async function coverageCommand(given: CoverageRequest): Promise<number> {
  const plan = await makePlan(await loadSettings(given.config), given);
  const { request, ...named } = takeInputOperands(plan);
  const { lcov, html } = given;
  findBinary(request);
  const roots = [...named.folders, ...named.files, ...(given.corpus ?? [])];
  const inputs = findInputs(roots.length > 0 ? roots : [defaultCorpus(request)]);
  for (const path of [lcov, html])
    if (path) attemptWrite(path, () => accessSync(`${dirname(path)}/`, constants.W_OK));

  const { files, blockers, failures } = await runCoverageJob(request, inputs, tell);

  if (given.json) {
    printJson({ inputs: inputs.length, ...coverageToJson(files), blockers, failures });
  } else {
    tellFailures('count up to where they failed', failures);
    printDocument(
      `${renderTable(files)}\n${blockers.length > 0 ? `\n${renderBlockers(blockers)}\n` : ''}`,
    );
  }
  const title = `Coverage of ${basename(request.operands[0])}`;
  if (lcov) attemptWrite(lcov, () => writeFileSync(lcov, renderLcov(files)));
  if (html) attemptWrite(html, () => writeFileSync(html, renderHtml(files, title, blockers)));
  return failures.length > 0 ? 1 : 0;
}
