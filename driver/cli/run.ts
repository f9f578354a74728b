import type { Command } from 'commander';
import { createReadStream, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { reportFinding, type Finding } from '../campaign/folder.js';
import { openReplays } from '../campaign/replay.js';
import type { Target } from '../fuzz/target.js';
import { findInputs, takeInputOperands } from './operands.js';
import { counted, exitStatus, print, printJson, tell, type Result } from './output.js';
import { withScratch } from './scratch.js';
import { buildSources, describeTarget, findBinary, replayCommand } from './target.js';
import type { TargetRequest } from './target.js';
import { collect } from './values.js';

const NO_INPUT = '/dev/null';

export interface RunRequest extends TargetRequest {
  input?: string[];
  json?: boolean;
}

export function addRunOptions(command: Command): Command {
  return command.option('--input <path>', 'a file, or a folder of them; may be repeated', collect);
}

/** A pipe or a device, such as /dev/stdin, means something else in the target; it gets a copy. */
async function asPlainFile(path: string, scratch: string): Promise<string> {
  if (statSync(path).isFile() && !path.startsWith('/dev/')) return path;
  const copy = join(scratch, 'input');
  writeFileSync(copy, await buffer(path === '/dev/stdin' ? process.stdin : createReadStream(path)));
  return copy;
}

async function replayAll(
  target: Target,
  inputs: string[],
  command: string[],
  scratch: string,
): Promise<Result> {
  const triage = openReplays(target);
  const findings = new Map<string, Finding>();
  const startedAt = performance.now();
  const seconds = (): number => Math.ceil(performance.now() - startedAt) / 1000;
  try {
    for (const input of inputs) {
      const replay = await triage.replay(await asPlainFile(input, scratch), join(scratch, 'log'));
      if (!replay.reproduced) {
        // With one input, how it ended is the answer; with many, it is noise.
        if (inputs.length === 1) tell(`${replay.output}The target ${replay.ending}.`);
        continue;
      }
      const { bug, output } = replay;
      const known = findings.get(bug.id);
      if (known) known.hits++;
      else
        findings.set(bug.id, { bug, output, input, hits: 1, firstSeenSeconds: seconds(), command });
    }
  } finally {
    await triage.close();
  }
  return {
    execs: inputs.length,
    execsPerSecond: Math.round(inputs.length / seconds()),
    edges: 0,
    corpusSize: 0,
    elapsedSeconds: seconds(),
    findings: [...findings.values()],
  };
}

export async function runCommand(given: RunRequest): Promise<number> {
  const { request, folders, files } = takeInputOperands(given);
  const prebuilt = findBinary(request);
  const roots = [...folders, ...files, ...(request.input ?? [])];
  const paths = roots.length > 0 ? findInputs(roots, { withFailures: true }) : [NO_INPUT];
  const inputs = paths.map((path) => resolve(path));
  const result = await withScratch(async (scratch) => {
    const binary = prebuilt ?? (await buildSources(request, join(scratch, 'target')));
    if (roots.length === 0) tell('There is no --input, so the input is empty.');
    return replayAll(describeTarget(request, binary), inputs, replayCommand(request), scratch);
  });
  if (request.json) {
    printJson(result);
  } else {
    for (const finding of result.findings) print(reportFinding(finding, finding.hits));
    print(`${counted(result.findings.length, 'bug')} in ${counted(inputs.length, 'input')}.`);
  }
  return exitStatus(result);
}
