// npm run bench:triage: counts the buckets of the ground truth, and times ten thousand crashes.
import { execa } from 'execa';
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { inParallel } from '../driver/os/parallel.js';
import { projectPath } from '../driver/os/project.js';
import { withScratch } from '../driver/os/scratch.js';
import type { ResultJson } from '../driver/report/formats/json.js';
import { TARGET_DEFAULTS, obtainTarget } from '../driver/target/request.js';
import { openReplayer } from '../driver/triage/replay/replayer.js';
import { loadCrashSets, type CrashSet } from './ground-truth.js';
import { printTable } from './measure.js';

const SETS = ['planted', 'cjson', 'stb'];
const PLANTED_INPUTS = 10_000;

/** For each bug, the hashes of the top three frames of its crashes. */
async function hashStacks(
  binary: string,
  inputs: [string, Uint8Array][],
  scratch: string,
): Promise<Map<string, Set<string>>> {
  const request = { ...TARGET_DEFAULTS, operands: [binary], compilerFlags: [], targetArgs: [] };
  const replayer = openReplayer({ target: await obtainTarget(request, binary), scratch });
  const hashes = new Map(inputs.map(([name]) => [name, new Set<string>()]));
  await inParallel(inputs, async ([name, input]) => {
    const { bug } = await replayer.replay({ input });
    const frames = bug!.stack.slice(0, 3).map((frame) => `${frame.function}:${frame.line}`);
    hashes.get(name)!.add(frames.join());
  });
  await replayer.close();
  return hashes;
}

async function measureSet(set: CrashSet, scratch: string): Promise<string[]> {
  const names = Object.keys(set.verdicts);
  const each = Math.ceil(PLANTED_INPUTS / names.length);
  const inputs = names.flatMap((name) =>
    set
      .inputsOf(name, each)
      .map((input): [string, Uint8Array] => [set.verdicts[name].sameBugAs ?? name, input]),
  );
  const [folder, out] = [join(scratch, 'inputs'), join(scratch, 'out')];
  mkdirSync(folder);
  inputs.forEach(([name, input], index) => writeFileSync(join(folder, `${name}-${index}`), input));
  const args = ['triage', folder, set.source, ...(await set.flags()), '--out', out, '--json'];
  const { stdout, durationMs } = await execa(projectPath('bin/cup-fuzz'), args, { reject: false });
  const { bugs }: ResultJson = JSON.parse(stdout);

  const hashes = [...(await hashStacks(join(out, 'build/target'), inputs, scratch)).values()];
  const isShared = (hash: string): boolean => hashes.filter((own) => own.has(hash)).length > 1;
  const figures = [
    inputs.length,
    hashes.length,
    bugs.length,
    new Set(hashes.flatMap((own) => [...own])).size,
    hashes.filter(({ size }) => size > 1).length,
    hashes.filter((own) => [...own].some(isShared)).length,
  ];
  return [
    set.name,
    ...figures.map((it) => it.toLocaleString('en-US')),
    (durationMs / 1000).toFixed(1),
  ];
}

console.log(`${cpus()[0].model}, ${cpus().length} cores`);
const rows: string[][] = [];
for (const set of loadCrashSets().filter(({ name }) => SETS.includes(name)))
  rows.push(await withScratch((scratch) => measureSet(set, scratch)));
printTable(
  [
    'set',
    'inputs',
    'bugs',
    'our reports',
    'top-three hashes',
    'bugs split by them',
    'bugs merged by them',
    'seconds',
  ],
  rows,
);
