// From checked values to options, with the names that the command line uses, and paths from here.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { UserError } from '../os/errors.js';
import { attemptRead, nearbyPath } from '../os/files.js';
import { TARGET_DEFAULTS, relocate } from '../target/request.js';
import { parseDuration } from '../target/values.js';
import { allKinds } from '../triage/bugs/kinds.js';
import { nearest, parseSettings, type KeyPath, type Parsed } from './parse.js';
import type { Options, Settings } from './plans.js';
import type { RawTarget } from './schema.js';

type Words = RawTarget['sources'];

const listOf = (words: Words): string[] => [words ?? []].flat().map((word) => String(word).trim());
const seconds = (time?: string | number): number | undefined =>
  typeof time === 'string' ? parseDuration(time) : time;

/** One string is split at spaces, outside quotes. An item of a list is one word. */
function wordsOf(words: Words): string[] {
  if (Array.isArray(words)) return listOf(words);
  const split = String(words ?? '').match(/("[^"]*"|'[^']*'|\S)+/g) ?? [];
  return split.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

const flagsOf = (words: Words): string[] =>
  wordsOf(words).flatMap((flag) => /^(-[IDULlx]|-i\w+)\s+(.+)$/s.exec(flag)?.slice(1) ?? flag);

const withoutUndefined = (options: Options): Options =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));

function checkSuppressions({ raw, at }: Parsed): void {
  raw.suppress?.forEach((rule, index) => {
    const { id, kind, file } = rule;
    if ([id, kind, file, rule.function].every((pattern) => !pattern))
      throw new UserError(
        at(['suppress', index], 'name the bug by id:, kind:, function: or file:.'),
      );
    if (!kind || kind.includes('*') || allKinds().includes(kind)) return;
    const problem = `unknown kind "${kind}". The nearest is "${nearest(kind, allKinds())}".`;
    throw new UserError(at(['suppress', index, 'kind'], problem));
  });
}

export function readSettings(file: string): Settings {
  const parsed = parseSettings(
    attemptRead(file, () => readFileSync(file)),
    file,
  );
  const { raw, at } = parsed;
  const directory = dirname(file);
  const fromHere = (path: string): string => nearbyPath(resolve(directory, path));
  checkSuppressions(parsed);

  // Called only for the targets that a command uses, since another's files may not be built yet.
  function optionsOf(own: RawTarget, where: KeyPath): Options {
    const paths = (key: 'sources' | 'binary' | 'seeds' | 'dictionary'): string[] =>
      listOf(own[key]).map((path, index) => {
        if ([path, path.replace(/@\d+$/, '')].some((it) => existsSync(fromHere(it))))
          return fromHere(path);
        const problem = `there is no "${path}". Paths start from the folder of ${file}.`;
        throw new UserError(at([...where, key, index], problem));
      });
    const { compilerFlags, targetArgs } = relocate(
      {
        ...TARGET_DEFAULTS,
        operands: [],
        compilerFlags: flagsOf(own.flags),
        targetArgs: wordsOf(own.args),
      },
      directory,
    );
    return withoutUndefined({
      operands: [...paths('sources'), ...paths('binary')],
      ...{ compilerFlags, targetArgs, corpus: paths('seeds'), dict: paths('dictionary') },
      ...{
        timeout: seconds(own.timeout),
        memoryLimit: own['memory-limit'],
        maxLen: own['max-len'],
      },
      ...{ detectLeaks: own['detect-leaks'], boundsGuidance: own['bounds-guidance'] },
      ...{ ubsan: own.ubsan, pty: own.pty },
    });
  }

  const targets = Object.entries(raw.targets ?? {}).map(([name, own]) => {
    if ((listOf(own.sources).length === 0) === (own.binary === undefined))
      throw new UserError(at(['targets', name], `give "${name}" either sources: or binary:.`));
    return [name, (): Options => optionsOf(own, ['targets', name])] as const;
  });
  const { runs, jobs, seed, minimize } = raw;
  return {
    file,
    out: fromHere(raw.out ?? 'cup-out'),
    suppress: raw.suppress ?? [],
    targets: new Map(targets),
    common: () => ({
      ...optionsOf(raw, []),
      ...withoutUndefined({
        time: seconds(raw.time),
        runs,
        jobs,
        seed,
        minimize,
        stopOnCrash: raw['stop-on-crash'],
      }),
    }),
  };
}
