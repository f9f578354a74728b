// Replays everything in crashes/. docs/triage.md describes the verdicts.
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { loadCrashSets } from '../../bench/ground-truth.js';
import { projectPath } from '../../driver/os/project.js';
import { liveSections } from '../../driver/report/report.js';
import type { Bug } from '../../driver/triage/bugs/bug.js';
import { newFinding } from '../../driver/triage/bugs/finding.js';
import { isSameBug } from '../../driver/triage/dedup/bucket.js';
import type { Replayer } from '../../driver/triage/replay/replayer.js';
import { build, replayerOf, useFolder } from './targets.js';

const LEVELS = ['-O0', '-O2'];
const GENERATED_INPUTS = 24;
const scratch = useFolder();

describe.each(loadCrashSets())(
  'crashes/$name',
  ({ name: folder, source: file, verdicts, flags, inputsOf }) => {
    const replayers: Replayer[] = [];
    const seen: { name: string; bug: Bug }[] = [];

    beforeAll(async () => {
      for (const level of LEVELS) {
        const binary = await build(file, scratch(folder + level), level, ...(await flags()));
        replayers.push(replayerOf(binary, { detectLeaks: true, memoryLimitMb: 2048 }));
      }
    }, 300_000);
    afterAll(() => Promise.all(replayers.map((replayer) => replayer.close())));

    test('every stored input has a verdict', () => {
      const inputs = projectPath('crashes', folder, 'inputs');
      const stored = Object.keys(verdicts).filter((name) => !verdicts[name].numbers);
      expect(stored.sort()).toEqual(existsSync(inputs) ? readdirSync(inputs).sort() : []);
    });

    test.each(Object.keys(verdicts))('%s', async (name) => {
      const {
        ending,
        source,
        within,
        sameBugAs = name,
        numbers,
        objects,
        runtimeKind,
        ...fields
      } = verdicts[name];
      delete fields.reports;
      const timeoutMs = fields.kind === 'timeout' ? 500 : undefined;
      const ids = new Set<string>();
      for (const replayer of replayers) {
        for (const input of inputsOf(name, numbers ? GENERATED_INPUTS : 0)) {
          const replay = await replayer.replay({ input, timeoutMs });
          expect(replay).toMatchObject(ending ? { ending } : { bug: fields });
          if (!replay.bug) continue;

          const { location, stack, capability, kind, id } = replay.bug;
          const line = readFileSync(location!.file, 'utf8').split('\n')[location!.line - 1];
          if (source) expect(line).toContain(source);
          expect(replay.bug.context).toContainEqual({ line: location!.line, text: line.trimEnd() });
          const library = stack.slice(
            0,
            stack.findIndex(({ user }) => user),
          );
          if (within) expect(library.map((frame) => frame.function)).toContain(within);
          // The runtime's own report, made without the log, names the same object.
          if (fields.capability)
            expect(replay.output).toMatch(new RegExp(`capability ${capability!.id}\\b`));
          // runtime/fault/classify.c and driver/triage/decode must agree. A hang raises no fault,
          // so the runtime prints nothing for it.
          const printed = [...replay.output.matchAll(/^cup: ([a-z-]+): /gm)].map((it) => it[1]);
          expect(printed).toEqual(kind === 'timeout' ? [] : [runtimeKind ?? kind]);
          seen.push({ name: sameBugAs, bug: replay.bug });
          ids.add(id);
        }
      }
      if (objects) expect(ids.size).toBe(objects);
    });

    test('no report mixes bugs, and no bug gets more reports than its verdict says', () => {
      const firstOf = (bug: Bug) => seen.find((other) => isSameBug(other.bug, bug))!;
      expect(seen.filter(({ name, bug }) => firstOf(bug).name !== name)).toEqual([]);
      const findings = [...new Set(seen.map(({ bug }) => firstOf(bug)))].map(({ name, bug }) =>
        newFinding(bug, { output: name }),
      );
      const reports = liveSections(findings).map(({ lead, others }) =>
        [...new Set([lead, ...others].map(({ output }) => output))].join(' and '),
      );
      const expected = [...new Set(seen.map(({ name }) => name))].flatMap((name) =>
        Array(verdicts[name].reports ?? 1).fill(name),
      );
      expect(reports.sort()).toEqual(expected.sort());
    });
  },
);
