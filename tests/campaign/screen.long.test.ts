// The live screen, in a real terminal, as an emulator shows it.
import { beforeAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createRequire } from 'node:module';
import { renderScreen } from '../../driver/cli/screen.js';
import { projectPath } from '../../driver/os/project.js';
import { emptyReport } from '../../driver/report/report.js';
import { harness, useWorkspace } from '../cli/command.js';
import { until } from '../processes.js';

const require = createRequire(import.meta.url);
const { spawn } = require('@lydell/node-pty');
const { Terminal } = require('@xterm/headless');
const { path, write, fuzz } = useWorkspace();
let binary: string;
let runs = 0;

beforeAll(async () => {
  binary = `${(await fuzz(write('one.c', harness("if (size && *data == 'a') abort();")), 0)).out}/build/target`;
});

function watch(cols: number, rows: number, more = {}) {
  const env = { ...process.env, TERM: 'xterm', LC_ALL: 'C.UTF-8', CI: '', NO_COLOR: '', ...more };
  const args = [binary, '--seed=1', '--out', `night-${++runs}`];
  const child = spawn(projectPath('bin/cup-fuzz'), args, { cols, rows, cwd: path(), env });
  const terminal = new Terminal({ cols, rows, allowProposedApi: true });
  let raw = '';
  child.onData((data: string) => ((raw += data), terminal.write(data)));
  const exited = new Promise((done) => child.onExit(({ exitCode }) => done(exitCode)));
  /** With the scrollback, where a screen that is redrawn badly leaves its copies. */
  function text() {
    const { active } = terminal.buffer;
    return Array.from({ length: active.length }, (_, row) =>
      active.getLine(row).translateToString(true),
    ).join('\n');
  }
  async function frames(count: number) {
    const wanted = raw.split('\x1b[?7h').length + count;
    await until(() => raw.split('\x1b[?7h').length >= wanted);
    await new Promise((flushed) => terminal.write('', flushed));
  }
  return {
    text,
    frames,
    raw: () => raw,
    resize: (cols: number, rows: number) => (terminal.resize(cols, rows), child.resize(cols, rows)),
    async interrupt() {
      child.write('\x03');
      const status = await exited;
      await new Promise((flushed) => terminal.write('', flushed));
      return status;
    },
  };
}

test.each([
  [120, 40],
  [80, 24],
  [40, 10],
])('at %d by %d it shows every figure once, and leaves only the summary', async (columns, rows) => {
  const screen = watch(columns, rows);
  await until(() => / bugs +1 bug/.test(screen.text()));
  await screen.frames(2);
  const figures =
    /night-\d: .*\n speed +[\d,]+\/s.*\n coverage +\d+ edges [▁-█]{4,}\n corpus +\d+ inputs\n last find [\d.]+ s ago\n bugs +1 bug\n +abort at one.c:2/;
  expect(screen.text()).toMatch(figures);
  expect(screen.text().match(/ speed /g)).toHaveLength(1);
  expect(screen.text().match(/^abort: /gm)).toHaveLength(1);
  expect(screen.raw()).toContain('\x1b[31m');
  expect(await screen.interrupt()).toBe(1);
  expect(screen.text()).toMatch(/^Done in /m);
  expect(screen.text()).not.toContain(' speed ');
});

test('a tiny window gets one line, and a resized one leaves no copies', async () => {
  const screen = watch(24, 4);
  await until(() => /^night-\d: 1 bug, /m.test(screen.text()));
  for (const [columns, rows] of [
    [100, 30],
    [30, 30],
  ]) {
    await screen.frames(1);
    screen.resize(columns, rows);
    await screen.frames(2);
    expect(screen.text().match(/^night-\d: | speed | corpus /gm)).toHaveLength(3);
  }
  await screen.interrupt();
});

test('NO_COLOR turns colours off, and another locale gets ASCII', async () => {
  const screen = watch(80, 24, { NO_COLOR: '1', LC_ALL: 'C' });
  await until(() => / bugs +1 bug/.test(screen.text()));
  await screen.interrupt();
  expect(screen.raw()).not.toMatch(/\[\d+m|[▁-█]/);
});

test.each([{ CI: 'true' }, { TERM: 'dumb' }])('with %j there are plain lines', async (env) => {
  const screen = watch(80, 24, env);
  await until(() => /\[\d+ s\] /.test(screen.raw()));
  await screen.interrupt();
  expect(screen.raw()).not.toContain('\x1b');
});

test("a cluster's workers are listed, and no window is overrun", () => {
  const workers = [
    { name: 'east/1', jobs: 8, execsPerSecond: 4000, silentSeconds: 0 },
    { name: 'west\x1b[2J', jobs: 1, execsPerSecond: 0, silentSeconds: 70 },
  ];
  const status = { ...emptyReport('night', 'exec'), idleSeconds: 0, workers };
  const render = (count: number, columns: number, rows: number) =>
    renderScreen(
      Array(count).fill(status),
      { columns, rows, colour: false, unicode: true },
      () => '',
    );
  expect(render(1, 80, 24).slice(-3)).toEqual([
    ' workers   2',
    '   east/1: 8 jobs, 4,000/s',
    '   west\\x1b[2J: 1 job, silent for 1 min 10 s',
  ]);
  const upTo = (max: number) => fc.integer({ min: 1, max });
  fc.assert(
    fc.property(upTo(9), upTo(200), upTo(60), (count, columns, rows) => {
      const lines = render(count, columns, rows);
      expect(lines.length).toBeLessThanOrEqual(rows);
      expect(lines.filter(({ length }) => length > columns)).toEqual([]);
    }),
    { seed: 1 },
  );
});
