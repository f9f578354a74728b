// Each folder here was written by the release that brought in its format, and is never changed.
import { expect, test } from '@jest/globals';
import { cpSync, readFileSync, readdirSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { harness, useWorkspace } from '../cli/command.js';

const { path, write, json } = useWorkspace();

test('a campaign and a log of format 1 open whole, and the campaign resumes', async () => {
  cpSync(projectPath('tests/formats/version-1'), path('old'), { recursive: true });
  const facts = {
    kind: 'heap-buffer-overflow',
    access: { type: 'write', size: 1 },
    capability: { offset: 48, size: 16, region: 'heap' },
  };
  const stored = await json('triage', 'old', '--json');
  expect(stored).toMatchObject({
    execs: 20_000,
    corpusSize: readdirSync(path('old/corpora')).length,
    bugs: [{ ...facts, location: { file: '/src/target.c', line: 5 }, influence: { offset: [1] } }],
  });
  const [{ id, hits, log }] = stored.bugs;
  expect((await json('triage', log, '--json')).bugs).toMatchObject([facts]);
  const resumed = await json(write('mended.c', harness('')), '--out=old', '--runs=100', '--json');
  expect(resumed).toMatchObject({ execs: 20_100, bugs: [], fixed: [{ id, hits }] });
});

test('a stored bug of a kind that a later release added opens, and keeps its kind', async () => {
  cpSync(projectPath('tests/formats/version-1'), path('later'), { recursive: true });
  const [id] = readdirSync(path('later/crashes'));
  const record = `later/crashes/${id}/bug.json`;
  const stored = JSON.parse(readFileSync(path(record), 'utf8'));
  write(record, JSON.stringify({ ...stored, bug: { ...stored.bug, kind: 'data-race' } }));
  expect((await json('triage', 'later', '--json')).bugs).toMatchObject([{ id, kind: 'data-race' }]);
});

test('a bug of format 2 opens with its failed allocation, and so does its log', async () => {
  cpSync(projectPath('tests/formats/version-2'), path('failing'), { recursive: true });
  const facts = { kind: 'null-dereference', failedAllocation: { number: 1, size: 13 } };
  const { bugs } = await json('triage', 'failing', '--json');
  expect(bugs).toMatchObject([facts]);
  expect(bugs[0].failedAllocation.stack[0]).toMatchObject({ file: '/src/target.c', line: 3 });
  expect((await json('triage', bugs[0].log, '--json')).bugs).toMatchObject([facts]);
});
