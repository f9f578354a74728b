// The folders of crashes/: targets, their inputs, and which bug each input is known to hit.
// docs/triage.md describes them.
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { parse } from 'yaml';
import { createRandom } from '../driver/fuzz/mutators/random.js';
import { listInputs } from '../driver/os/files.js';
import { projectPath } from '../driver/os/project.js';
import { cachedDirectory } from '../driver/setup/cache.js';
import { unpackSource } from '../driver/setup/sources.js';

/** All other keys are fields of the bug. */
export interface Verdict extends Record<string, unknown> {
  numbers?: [number, number];
  objects?: number;
  /** The number of reports that this one bug gets, if triage splits it. */
  reports?: number;
  sameBugAs?: string;
  /** The kind that the runtime prints, if only triage can give the exact one. */
  runtimeKind?: string;
  source?: string;
  within?: string;
  ending?: string;
}

export interface CrashSet {
  name: string;
  source: string;
  verdicts: Record<string, Verdict>;
  flags(): Promise<string[]>;
  /** The stored inputs of one verdict, or `count` that are made from its numbers. */
  inputsOf(verdict: string, count: number): Uint8Array[];
}

/** These are named after the upstream source that their target includes. */
const LIBRARIES = ['cjson', 'stb'];

function loadSet(name: string): CrashSet {
  const path = (...parts: string[]): string => projectPath('crashes', name, ...parts);
  const verdicts: CrashSet['verdicts'] = parse(readFileSync(path('verdicts.yaml'), 'utf8'));
  return {
    name,
    verdicts,
    source: path('target.c'),
    async flags() {
      if (!LIBRARIES.includes(name)) return [];
      return [`-I${await cachedDirectory('bench', name, (into) => unpackSource(name, into))}`];
    },
    inputsOf(verdict, count) {
      const { numbers } = verdicts[verdict];
      if (!numbers) return listInputs(path('inputs', verdict)).map((file) => readFileSync(file));
      const [[least, most], random] = [numbers, createRandom(verdict)];
      const drawn = Array.from({ length: count }, () => least + random.below(most - least + 1));
      // The first numbers are consecutive, so that every branch of the case is taken.
      return drawn.map((number, index) =>
        Buffer.from(`${verdict} ${index < 4 ? least + index : number}`),
      );
    },
  };
}

export const loadCrashSets = (): CrashSet[] =>
  readdirSync(projectPath('crashes'))
    .filter((name) => existsSync(projectPath('crashes', name, 'verdicts.yaml')))
    .map(loadSet);
