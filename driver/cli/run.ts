import { runReplayJob } from '../operations/run.js';
import { UserError } from '../os/errors.js';
import { FORMATS } from '../report/formats/index.js';
import { loadSettings, makePlan } from '../settings/plans.js';
import { findBinary } from '../target/request.js';
import { findGdb } from '../triage/replay/debugger.js';
import { findInputs, takeInputOperands } from './operands.js';
import type { Typed } from './options.js';
import { exitStatus, printDocument, tell } from './output.js';
import { leaveCtrlC } from './signals.js';

const NO_INPUT = '/dev/null';

export interface RunRequest extends Typed {
  input?: string[];
  after?: string;
  gdb?: boolean;
}

export async function runCommand(given: RunRequest): Promise<number> {
  const settings = await loadSettings(given.config);
  const { request, folders, files } = takeInputOperands(await makePlan(settings, given));
  const { after, gdb } = given;
  findBinary(request);
  const roots = [...folders, ...files, ...(given.input ?? [])];
  const paths = roots.length > 0 ? findInputs(roots, ['corpus', 'failures']) : [NO_INPUT];
  if (gdb) findGdb();
  if (gdb && (paths.length > 1 || request.pty || given.json))
    throw new UserError('--gdb takes one input, and neither --pty nor --json.');

  if (roots.length === 0) tell('There is no --input, so the input is empty.');
  const report = await runReplayJob({
    request,
    paths,
    after,
    gdb,
    suppress: settings.suppress,
    onNotice: tell,
    onReport(report) {
      printDocument(FORMATS[given.json ? 'json' : 'text'](report));
      if (gdb) leaveCtrlC();
    },
  });
  return exitStatus(report);
}
