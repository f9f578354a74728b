// npm run test:faults. Whatever happens to a campaign, what it has announced stays, and it resumes.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { existsSync, mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createRandom } from '../../driver/fuzz/mutators/random.js';
import { sha1 } from '../../driver/os/hash.js';
import { projectPath } from '../../driver/os/project.js';
import { harness, useWorkspace } from '../cli/command.js';
import { UNRULY, unrulyTarget } from '../fuzz/unruly.js';
import { outputOf, processesOf, until } from '../processes.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const KILLS = 50;
const KILLS_A_FOLDER = 10;

// Rare by a hash, so that new edges and new bugs keep coming for some seconds.
const rarely = (index: number) => `if (hash % ${1009 + index * index * 53} == ${index + 1}) `;
const BUSY = harness(
  `uint64_t hash = 0;
   for (size_t i = 0; i < size; i++) hash = (hash ^ hash >> 29 ^ data[i]) * 0x9e3779b97f4a7c15;
   ${Array.from({ length: 400 }, (_, index) => rarely(index) + (index % 10 === 9 ? `sink = data[size + ${index}];` : 'sink++;')).join('\n')}`,
  'volatile int sink;',
);
let binary: string;

beforeAll(async () => {
  binary = `${(await fuzz(write('busy.c', BUSY), 0)).out}/build/target`;
});

const numberIn = (text?: string) => Number(text?.replaceAll(',', '') ?? 0);

function announcedIn(output: string) {
  const [, execs, corpusSize] =
    [...output.matchAll(/\] ([\d,]+) execs.* ([\d,]+) inputs? in the corpus/g)].at(-1) ?? [];
  const ids = [...output.matchAll(/Bug: +(\S+)\n/g)].map(([, id]) => id);
  return { ids, execs: numberIn(execs), corpusSize: numberIn(corpusSize) };
}

async function expectWhole(out: string, announced: ReturnType<typeof announcedIn>) {
  const stored = await json('triage', out, '--json', '--no-recheck');
  expect(stored.bugs.map(({ id }) => id)).toEqual(expect.arrayContaining(announced.ids));
  expect(stored.execs).toBeGreaterThanOrEqual(announced.execs);
  expect(stored.corpusSize).toBeGreaterThanOrEqual(announced.corpusSize);
  const corpus = readdirSync(path(out, 'corpora'));
  expect(corpus.map((name) => sha1(readFileSync(path(out, 'corpora', name))))).toEqual(corpus);
  if (stored.bugs.length === 0) return stored;
  const inputs = stored.bugs.flatMap(({ input }) => ['--input', input]);
  const replayed = await json('run', path(out, 'build/target'), '--json', ...inputs);
  expect(replayed.bugs.map(({ id }) => id)).toEqual(stored.bugs.map(({ id }) => id));
  return stored;
}

function killAll(pids: string[]) {
  for (const pid of pids) {
    try {
      process.kill(Number(pid), 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
}

function descendantsOf(root: number): string[] {
  const parents = readdirSync('/proc').flatMap((pid) => {
    try {
      return [[pid, readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ')[1]]];
    } catch {
      return [];
    }
  });
  const below = (parent: string) =>
    parents.filter(([, it]) => it === parent).flatMap(([pid]) => [pid, ...below(pid)]);
  return below(String(root));
}

test(`the driver and its workers are killed at ${KILLS} seeded moments`, async () => {
  const random = createRandom('faults');
  const sharedBefore = readdirSync('/dev/shm');
  let [ids, execs, bugsSeen] = [[] as string[], 0, 0];
  for (let kill = 0; kill < KILLS; kill++) {
    const out = `killed-${Math.floor(kill / KILLS_A_FOLDER)}`;
    if (kill % KILLS_A_FOLDER === 0) [ids, execs] = [[], 0];
    const run = cupFuzz(binary, '--jobs=2', `--seed=${kill}`, '--out', out);
    const output = outputOf(run);
    // Moments count from the start, from the fuzzing or from its first news, on any machine.
    await until(() => [/^/, /Fuzzing/, /Bug: |\[\d+ s\]/][Math.min(kill % 5, 2)].test(output()));
    await sleep(random.below(1500));
    const workers = descendantsOf(run.pid!);
    // The driver alone; all at once; or first one of the target's processes, which it must outlive.
    if (kill % 3 === 2) {
      const targets = processesOf(path(out));
      killAll(targets.splice(random.below(targets.length || 1), 1));
      await sleep(random.below(1000));
    }
    killAll([String(run.pid), ...(kill % 3 === 1 ? workers : [])]);
    expect(await run).toMatchObject({ signal: 'SIGKILL' });
    await until(
      () =>
        processesOf(path(out)).length === 0 &&
        workers.every((pid) => !existsSync(`/proc/${pid}/exe`)),
    );

    const announced = announcedIn(output());
    expect(announced.ids.filter((id) => ids.includes(id))).toEqual([]);
    if (execs > 0 && output().includes('Fuzzing'))
      expect(numberIn(/Resuming \S+ after ([\d,]+)/.exec(output())?.[1])).toBe(execs);
    ids = [...ids, ...announced.ids];
    bugsSeen += announced.ids.length;
    if (ids.length > 0 || existsSync(path(out, 'build/target')))
      ({ execs } = await expectWhole(out, { ...announced, ids }));
  }
  expect(bugsSeen).toBeGreaterThan(KILLS / 2);
  expect(readdirSync('/dev/shm')).toEqual(sharedBefore);
});

// In a mount namespace of its own, on a small file system that is filled from the side.
const FILL = `mount -t tmpfs -o size=16m none disk && { "$@" --out disk/out & }
  until [ -e disk/out/build/target ]; do sleep 0.05; done
  sleep "$DELAY"; while kill -0 $! 2>/dev/null; do cat /dev/zero >>disk/filler 2>/dev/null; sleep 0.02; done
  wait $!; status=$?; cp -a disk/out "$COPY"; exit $status`;

test.each([0, 0.4, 0.8, 1.3, 2.5, 4])('the disk fills after %d s', async (delay) => {
  mkdirSync(path('disk'), { recursive: true });
  const out = `full-${delay}`;
  const command = [projectPath('bin/cup-fuzz'), binary, '--jobs=2', '--seed=1'];
  const { all, exitCode } = await execa(
    'unshare',
    ['--map-root-user', '--mount', 'sh', '-c', FILL, 'sh', ...command],
    {
      cwd: path(),
      reject: false,
      all: true,
      env: { DELAY: String(delay), COPY: out },
    },
  );
  expect(all).toMatch(/cup-fuzz: Cannot .*: the disk is full. What was saved is whole/);
  expect(exitCode).toBe(2);
  const { execs } = await expectWhole(out, announcedIn(all));
  expect((await json(binary, '--runs=20000', '--out', out, '--json')).execs).toBe(execs + 20_000);
});

test.each(Object.entries(UNRULY))(
  'a campaign on a target that %s is killed, and resumes',
  async (name, { body }) => {
    const out = name.replaceAll(' ', '-');
    write(`${out}-seeds/rude`, 'rude');
    const source = write(`${out}.c`, unrulyTarget(body, path(write('once', ''))));
    const command = [
      source,
      '--jobs=2',
      '--memory-limit=64',
      '--corpus',
      `${out}-seeds`,
      '--out',
      out,
    ];
    const run = cupFuzz(...command);
    const output = outputOf(run);
    await until(() => /heap-buffer-overflow[^]*\[\d+ s\]/.test(output()));
    run.kill('SIGKILL');
    await run;
    await until(() => processesOf(path(out)).length === 0);
    const { ids, execs } = announcedIn(output());
    const resumed = await json(...command, '--runs=2000', '--json');
    expect(resumed.bugs.map(({ id }) => id)).toEqual(expect.arrayContaining(ids));
    expect(resumed.execs).toBeGreaterThanOrEqual(execs + 2000);
  },
);
