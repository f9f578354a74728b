// Replays the inputs that the user names, and reports each of their bugs once.
import { createReadStream, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { UserError } from '../os/errors.js';
import { withScratch } from '../os/scratch.js';
import type { Report } from '../report/report.js';
import type { Plan } from '../settings/plans.js';
import { readSequence, sequenceBeside } from '../store/bug-folders.js';
import { withOriginOf } from '../store/origin.js';
import { replayCommand } from '../target/request.js';
import { findEntryPoint } from '../target/target.js';
import { noteIgnoredOptions } from '../target/sanitizer-options.js';
import { isUse } from '../triage/bugs/kinds.js';
import type { Suppression } from '../triage/bugs/suppress.js';
import { debug } from '../triage/replay/debugger.js';
import { concludeReport } from './conclude.js';
import { replayFiles, warnOfSecondBuild, withBuilds, type Builds } from './replay.js';

export interface ReplayJob {
  request: Plan;
  paths: string[];
  /** The folder of the inputs to run before each, in the same process. */
  after?: string;
  /** After the report, stop at the first input's fault in gdb. */
  gdb?: boolean;
  suppress: Suppression[];
  onNotice(text: string): void;
  /** This is called before gdb starts. */
  onReport(report: Report): void;
}

/** A pipe or a device, such as /dev/stdin, means something else in the target; it gets a copy. */
async function asPlainFile(path: string, copy: string): Promise<string> {
  if (statSync(path).isFile() && !/^\/dev\/(?!shm\/)/.test(path)) return path;
  writeFileSync(copy, await buffer(path === '/dev/stdin' ? process.stdin : createReadStream(path)));
  return copy;
}

export function runReplayJob(job: ReplayJob): Promise<Report> {
  const { paths, after } = job;
  const request = withOriginOf(paths[0], job.request);
  const earlier = readSequence(after ?? sequenceBeside(paths[0]));

  async function replay(builds: Builds, scratch: string): Promise<Report> {
    const { target, second, replayer } = builds;
    for (const note of noteIgnoredOptions(target.sanitizer)) job.onNotice(note);
    if (after && findEntryPoint(target.binary) === 'main')
      throw new UserError('--after is for a harness. A `main` program runs one input a process.');
    const inputs: string[] = [];
    for (const path of paths)
      inputs.push(await asPlainFile(path, join(scratch, `input-${inputs.length}`)));
    const replays = await replayFiles(replayer, inputs, { name: request.name, after });
    replays.report.warnings = warnOfSecondBuild(builds, paths);
    // How the target ended is worth telling for one input, and would be noise for many.
    const [clean] = paths.length === 1 ? replays.notReproduced : [];
    if (clean) job.onNotice(`${clean.output}The target ${clean.ending}.`);
    const report = concludeReport(request.name, [replays.report], job.suppress);
    for (const finding of report.findings) {
      if (finding.input!.startsWith(scratch)) finding.input = paths[inputs.indexOf(finding.input!)];
      finding.command = replayCommand(request);
    }
    job.onReport(report);
    if (!job.gdb) return report;
    const bug = report.findings[0]?.bug ?? null;
    const shows = (isUse(bug) && (await second?.obtain())) || target;
    await debug({ target: shows, input: inputs[0], earlier, bug, scratch });
    return report;
  }

  return withScratch((scratch) => withBuilds(request, scratch, (it) => replay(it, scratch)));
}
