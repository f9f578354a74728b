// Turns a settings file's checked values into options, with paths that work from the current
// folder.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { UserError } from '../os/errors.js';
import { attemptRead, nearbyPath } from '../os/files.js';
import { ALL_SCOPES, mapOptions, optionsIn } from '../target/options.js';
import { TARGET_DEFAULTS, relocate } from '../target/request.js';
import { parseDuration } from '../target/values.js';
import { allKinds } from '../triage/bugs/kinds.js';
import { nearest, parseSettings, type KeyPath, type Parsed } from './parse.js';
import type { Options, Settings } from './plans.js';
import type { RawTarget } from './schema.js';

type Words = RawTarget['sources'];

const listOf = (words: Words): string[] => [words ?? []].flat().map((word) => String(word).trim());

/** One string is split at spaces, outside quotes. An item of a list is one word. */
function wordsOf(words: Words): string[] {
  if (Array.isArray(words)) return listOf(words);
  const split = String(words ?? '').match(/("[^"]*"|'[^']*'|\S)+/g) ?? [];
  return split.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

const flagsOf = (words: Words): string[] =>
  wordsOf(words).flatMap((flag) => /^(-[IDULlx]|-i\w+)\s+(.+)$/s.exec(flag)?.slice(1) ?? flag);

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

  function existingPaths(words: Words, where: KeyPath): string[] {
    return listOf(words).map((path, index) => {
      // A dictionary's name may end in a level, as in `words.dict@2`.
      if ([path, path.replace(/@\d+$/, '')].some((it) => existsSync(fromHere(it))))
        return fromHere(path);
      const problem = `there is no "${path}". Paths start from the folder of ${file}.`;
      throw new UserError(at([...where, index], problem));
    });
  }

  // This is called only for the targets that a command uses, since another's files may not be built
  // yet.
  function optionsOf(own: RawTarget, where: KeyPath): Options {
    const written: Record<string, unknown> = own;
    const options = optionsIn(...ALL_SCOPES).filter(({ key }) => written[key] !== undefined);
    const values = mapOptions(options, ({ name, key, type }) => {
      const value = written[key];
      if (type.form === 'path') return [name, existingPaths(value as Words, [...where, key])[0]];
      if (type.form === 'paths') return [name, existingPaths(value as Words, [...where, key])];
      return [
        name,
        type.form === 'time' && typeof value === 'string' ? parseDuration(value) : value,
      ];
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
    const operands = (['sources', 'binary'] as const).flatMap((key) =>
      existingPaths(own[key], [...where, key]),
    );
    return { ...values, operands, compilerFlags, targetArgs };
  }

  const targets = Object.entries(raw.targets ?? {}).map(([name, own]) => {
    if ((listOf(own.sources).length === 0) === (own.binary === undefined))
      throw new UserError(at(['targets', name], `give "${name}" either sources: or binary:.`));
    return [name, (): Options => optionsOf(own, ['targets', name])] as const;
  });
  return {
    file,
    out: fromHere(raw.out ?? 'cup-out'),
    suppress: raw.suppress ?? [],
    targets: new Map(targets),
    common: () => optionsOf(raw, []),
  };
}
