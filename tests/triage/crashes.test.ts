// Replays everything in crashes/. docs/triage.md describes the verdicts.
import { readFileSync, readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { projectPath } from '../../driver/project.js';
import { openTriage, type Triage } from '../../driver/triage/index.js';
import { build, useFolder } from './targets.js';

const LEVELS = ['-O0', '-O2'];
const scratch = useFolder();
const folders = readdirSync(projectPath('crashes'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

describe.each(folders)('crashes/%s', (folder) => {
  const path = (...parts: string[]) => projectPath('crashes', folder, ...parts);
  const verdicts = parse(readFileSync(path('verdicts.yaml'), 'utf8'));
  const inputs = readdirSync(path('inputs'));
  const builds: { patient: Triage; hasty: Triage }[] = [];
  const ids = new Map<string, Set<string>>();

  beforeAll(async () => {
    for (const level of LEVELS) {
      const binary = await build(path('target.c'), scratch(folder + level), level);
      const open = (timeoutMs: number) =>
        openTriage({ binary, inputMode: 'harness', timeoutMs, env: { CUP_DETECT_LEAKS: '1' } });
      builds.push({ patient: open(60_000), hasty: open(500) });
    }
  });
  afterAll(() => Promise.all(builds.flatMap(Object.values).map((triage) => triage.close())));

  test('every input has a verdict', () => {
    expect(Object.keys(verdicts).sort()).toEqual(inputs.sort());
  });

  test.each(inputs.flatMap((name) => LEVELS.map((level) => [name, level])))(
    '%s at %s',
    async (name, level) => {
      const { ending, source, within, sameBugAs = name, ...fields } = verdicts[name];
      const { patient, hasty } = builds[LEVELS.indexOf(level)];
      const triage = fields.kind === 'timeout' ? hasty : patient;
      const replay = await triage.replay(path('inputs', name), scratch('log'));
      expect(replay).toMatchObject(ending ? { ending } : { bug: fields });
      if (!replay.reproduced) return;

      const { id, location, stack, capability } = replay.bug;
      expect(location?.file).toBe(path('target.c'));
      const lines = readFileSync(path('target.c'), 'utf8').split('\n');
      if (source) expect(lines[location!.line - 1]).toContain(source);
      if (within) {
        const library = stack.slice(
          0,
          stack.findIndex(({ user }) => user),
        );
        expect(library.map((frame) => frame.function)).toContain(within);
      }
      // The runtime's own report, made without the log, names the same object.
      if (capability) expect(replay.output).toMatch(new RegExp(`capability ${capability.id}\\b`));
      if (fields.kind !== 'timeout') expect(replay.output).toContain(fields.kind);
      ids.set(sameBugAs, (ids.get(sameBugAs) ?? new Set()).add(id));
    },
  );

  test('each bug has one id of its own, at every level', () => {
    expect([...ids].filter(([, found]) => found.size !== 1)).toEqual([]);
    expect(new Set([...ids.values()].flatMap((found) => [...found])).size).toBe(ids.size);
  });
});
