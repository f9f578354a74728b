import { createReadStream, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { replayFiles } from '../operations/replay.js';
import { UserError } from '../os/errors.js';
import { withScratch } from '../os/scratch.js';
import { FORMATS } from '../report/formats/index.js';
import { loadSettings, makePlan } from '../settings/plans.js';
import { readSequence, sequenceBeside } from '../store/bug-folders.js';
import { findBinary, obtainTarget, replayCommand } from '../target/request.js';
import { suppressor } from '../triage/bugs/suppress.js';
import { debug, findGdb } from '../triage/replay/debugger.js';
import { openReplayer } from '../triage/replay/replayer.js';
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

/** A pipe or a device, such as /dev/stdin, means something else in the target; it gets a copy. */
async function asPlainFile(path: string, copy: string): Promise<string> {
  if (statSync(path).isFile() && !/^\/dev\/(?!shm\/)/.test(path)) return path;
  writeFileSync(copy, await buffer(path === '/dev/stdin' ? process.stdin : createReadStream(path)));
  return copy;
}

export async function runCommand(given: RunRequest): Promise<number> {
  const settings = await loadSettings(given.config);
  const { request, folders, files } = takeInputOperands(await makePlan(settings, given));
  const { after, gdb } = given;
  findBinary(request);
  const roots = [...folders, ...files, ...(given.input ?? [])];
  const paths = roots.length > 0 ? findInputs(roots, ['corpus', 'failures']) : [NO_INPUT];
  const earlier = readSequence(after ?? sequenceBeside(paths[0]));
  if (gdb) findGdb();
  if (gdb && (paths.length > 1 || request.pty || given.json))
    throw new UserError('--gdb takes one input, and neither --pty nor --json.');

  return withScratch(async (scratch) => {
    const target = await obtainTarget(request, join(scratch, 'target'));
    if (after && target.inputMode !== 'harness')
      throw new UserError('--after is for a harness. A `main` program runs one input a process.');
    if (roots.length === 0) tell('There is no --input, so the input is empty.');
    const inputs: string[] = [];
    for (const path of paths)
      inputs.push(await asPlainFile(path, join(scratch, `input-${inputs.length}`)));
    const replayer = openReplayer({ target, scratch });
    const { report, quiet } = await replayFiles(replayer, inputs, {
      name: request.name,
      after,
    }).finally(replayer.close);
    // With one input, how it ended is the answer; with many, it is noise.
    if (paths.length === 1 && quiet.length === 1)
      tell(`${quiet[0].output}The target ${quiet[0].ending}.`);
    const suppress = suppressor(settings.suppress);
    for (const finding of report.findings) {
      if (finding.input!.startsWith(scratch)) finding.input = paths[inputs.indexOf(finding.input!)];
      Object.assign(finding, {
        command: replayCommand(request),
        suppressed: suppress(finding.bug),
      });
    }
    printDocument(FORMATS[given.json ? 'json' : 'text'](report));
    if (gdb) {
      leaveCtrlC();
      await debug({
        target,
        input: inputs[0],
        earlier,
        bug: report.findings[0]?.bug ?? null,
        scratch,
      });
    }
    return exitStatus(report);
  });
}
