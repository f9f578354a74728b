import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { harness, kindsOf, useWorkspace } from './command.js';

const { path, write, cupFuzz, json } = useWorkspace();

const SOURCE = harness(
  `char *volatile buffer = malloc(ROOM);
   if (size && data[0] == 'o') buffer[size] = 0;
   if (size && data[0] == 'a') abort();
   free(buffer);`,
  '#include "room.h"',
).replace('#line 1\n', '');
const LINE = 12;
const setRoom = (room: string) => write('room.h', `#define ROOM ${room}\n`);
const statuses = ({ bugs, fixed }) =>
  Object.fromEntries([...bugs, ...fixed].map((bug) => [bug.kind, bug.status]));
const OVERFLOW = 'heap-buffer-overflow';
let found;

beforeAll(async () => {
  setRoom('4');
  found = await json(write('target.c', SOURCE), '--runs', '3000', '--seed', '1', '--json');
  cpSync(path('cup-out/target'), path('copy'), { recursive: true });
});

describe('saved logs', () => {
  const logOf = (kind: string) =>
    readFileSync(found.bugs.find((bug) => bug.kind === kind).log, 'utf8');

  test('are triaged with their own binary, and a bad one spoils no other', async () => {
    write('logs/one', logOf(OVERFLOW));
    write('logs/two', logOf(OVERFLOW));
    write('logs/cut', logOf('abort').slice(0, 900));
    write('logs/foreign', 'execve("/bin/true", ["true"], 0x7ffc) = 0\n');
    write('logs/later', logOf('abort').replace('"version":1', '"version":2'));
    const { stdout, stderr, exitCode } = await cupFuzz('triage', 'logs', '--json');
    expect(JSON.parse(stdout).bugs).toMatchObject([
      { kind: OVERFLOW, hits: 2, location: { line: LINE }, reproduces: null },
    ]);
    expect(stderr).toMatch(
      /cut is cut off.*\n.*foreign is not a cup-fuzz crash log.*\n.*later has log version 2/,
    );
    expect(exitCode).toBe(1);
    expect((await cupFuzz('triage', 'logs/cut')).exitCode).toBe(2);
  });

  test('still give the access and the object when the binary is gone', async () => {
    write('orphan.jsonl', logOf(OVERFLOW).replaceAll('build/target', 'build/gone'));
    const { bugs, warnings } = await json('triage', 'orphan.jsonl', '--json');
    expect(bugs).toMatchObject([{ kind: OVERFLOW, capability: { size: 4 }, location: null }]);
    expect(warnings).toEqual([expect.stringContaining('Name the binary')]);
    const named = await json('triage', 'orphan.jsonl', 'copy/build/target', '--json');
    expect(named.bugs).toMatchObject([{ location: { line: LINE } }]);
  });
});

describe("another fuzzer's crashes", () => {
  test("libFuzzer's are bucketed and minimised, and one that is no crash is listed", async () => {
    for (const [index, text] of ['overflowing', 'overflowing more', 'abort', 'fine'].entries())
      write(`artifacts/crash-${index}`, text);
    for (let round = 0; round < 2; round++) {
      const { bugs, notReproduced } = await json('triage', 'artifacts', 'target.c', '--json');
      expect(bugs).toMatchObject([
        { kind: OVERFLOW, hits: 2, reach: { past: 13 } },
        { kind: 'abort', hits: 1 },
      ]);
      expect(readFileSync(bugs[0].input, 'latin1')).toBe('o000');
      expect(notReproduced).toEqual([
        { input: path('artifacts/crash-3'), ending: 'exited with status 0' },
      ]);
    }
    expect((await cupFuzz('triage', 'artifacts')).stderr).toContain("name the target's sources");
  });

  test("of AFL++'s folder, only the crashes are replayed", async () => {
    for (const name of ['fuzzer_stats', 'crashes/README.txt', 'queue/id:000000'])
      write(`afl/default/${name}`, 'abort');
    write('afl/default/crashes/id:000000,sig:11', 'overflowing');
    const result = await json('triage', 'afl', 'copy/build/target', '--json');
    expect([result.execs, ...kindsOf(result)]).toEqual([1, OVERFLOW]);
  });
});

test('where ptrace is forbidden, the reports are the same, with a notice', async () => {
  await execa(findLlvm().clang, [
    projectPath('tests/triage/forbid-ptrace.c'),
    '-o',
    path('sandbox'),
  ]);
  const args = [
    projectPath('bin/cup-fuzz'),
    'target.c',
    '--runs=3000',
    '--seed=1',
    '--out=untraced',
    '--json',
  ];
  const { stdout, stderr } = await execa(path('sandbox'), args, { cwd: path(), reject: false });
  const essence = ({ bugs }) =>
    bugs.map(({ id, access, location, origin, influence }) => ({
      id,
      access,
      location,
      origin,
      influence,
    }));
  expect(essence(JSON.parse(stdout))).toEqual(essence(found));
  expect(stderr).toContain('ptrace is forbidden here');
});

test('run --gdb stops in the faulting frame, and explains enriched pointers', async () => {
  const input = write('for gdb', 'overflow');
  const { stdout } = await execa(
    projectPath('bin/cup-fuzz'),
    ['run', 'target.c', '-O0', '--input', input, '--gdb'],
    {
      cwd: path(),
      reject: false,
      input: 'print size\ncup-pointer data + 4\nx/s $real\ncup-pointer &size\n',
    },
  );
  expect(stdout).toMatch(/SIGSEGV[^]*in LLVMFuzzerTestOneInput .* at .*target.c:12/);
  expect(stdout).toMatch(
    /is capability \d+: offset 8 of a 4-byte heap object, allocated at .*LLVMFuzzerTestOneInput/,
  );
  expect(stdout).toMatch(
    /= 8\n.*offset 4 of a 8-byte heap object.*\nreal address 0x[\da-f]{6,12},.*\n.*"flow/,
  );
  expect(stdout).toContain('is a plain pointer');
});

test('known bugs are suppressed by the settings, and then fail no run', async () => {
  const { id } = found.bugs.find(({ kind }) => kind === OVERFLOW);
  write(
    'cup-fuzz.yaml',
    `suppress:\n  - { id: ${id}, reason: known }\n  - { kind: abort, function: LLVM*, file: target.c }\n`,
  );
  const result = await json('triage', 'copy', '--json');
  const again = await json(
    'copy/build/target',
    '--runs=3000',
    '--stop-on-crash',
    '--out=quiet',
    '--json',
  );
  rmSync(path('cup-fuzz.yaml'));
  expect(result).toMatchObject({ exitCode: 0, bugs: [] });
  expect(result.suppressed.map((bug) => bug.suppressed).sort()).toEqual(['', 'known']);
  expect(again).toMatchObject({ exitCode: 0, execs: 3000, bugs: [] });
});

test('after a change, bugs are marked fixed, open and back again', async () => {
  const triage = (...args: string[]) => json('triage', '--json', ...args);
  // Enough for the minimised input, and not for the one that reached furthest.
  setRoom('5');
  expect(statuses(await triage())).toEqual({ [OVERFLOW]: 'open', abort: 'open' });
  setRoom('size + 1');
  expect(statuses(await triage('--no-recheck'))).toEqual({ [OVERFLOW]: 'open', abort: 'open' });
  expect(statuses(await triage())).toEqual({ [OVERFLOW]: 'fixed', abort: 'open' });
  // A folder that was made elsewhere is built only on request.
  expect(statuses(await triage('copy'))).toEqual({ [OVERFLOW]: 'open', abort: 'open' });
  expect(statuses(await triage('copy', 'target.c'))).toEqual({
    [OVERFLOW]: 'fixed',
    abort: 'open',
  });

  setRoom('oops');
  expect((await triage()).warnings).toEqual([expect.stringContaining('could not be replayed')]);
  setRoom('4');
  write('target.c', `\n\n${SOURCE.replace('abort()', 'sleep(0)')}`);
  const resumed = await json('target.c', '--runs=0', '--json');
  expect(statuses(resumed)).toEqual({ [OVERFLOW]: 'back', abort: 'fixed' });
  expect(resumed.bugs[0].location.line).toBe(LINE + 2);
});
