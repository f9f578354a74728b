// Defaults, a binary's NAME.options, the settings file and flags, put together. Each overrides the
// one before.
import { existsSync, statSync } from 'node:fs';
import { join, parse } from 'node:path';
import { UserError } from '../os/errors.js';
import {
  ALL_SCOPES,
  defaultsOf,
  mapOptions,
  optionsIn,
  type OptionValues,
} from '../target/options.js';
import { isExecutable, type TargetRequest } from '../target/request.js';
import type { Suppression } from '../triage/bugs/suppress.js';
import { readBinaryOptions } from './oss-fuzz.js';

export const SETTINGS_FILES = ['cup-fuzz.yaml', 'cup-fuzz.yml'];

type Fuzzing = OptionValues<'loop' | 'run'>;

export type Options = Partial<TargetRequest & Fuzzing>;

/** All that is known of one target. */
export interface Plan extends TargetRequest, Fuzzing {
  name: string;
  /** The campaign's folder. */
  folder: string;
}

export interface Settings {
  file?: string;
  /** The folder that holds the campaigns' folders. */
  out: string;
  suppress: Suppression[];
  common(): Options;
  targets: Map<string, () => Options>;
}

export const NO_SETTINGS: Settings = {
  out: 'cup-out',
  suppress: [],
  common: () => ({}),
  targets: new Map(),
};

/** The file that is named, or else the one in the current folder, if there is one. */
export async function loadSettings(named?: string): Promise<Settings> {
  const file = named ?? SETTINGS_FILES.find((name) => existsSync(name));
  return file === undefined ? NO_SETTINGS : (await import('./read.js')).readSettings(file);
}

/**
 * Lists are joined, except for a target's arguments, where the last list that is not empty wins.
 */
function toPlan(name: string, folder: string, layers: Options[]): Plan {
  const all = (key: keyof Options): string[] =>
    layers.flatMap((layer) => (layer[key] ?? []) as string[]);
  const lists = optionsIn(...ALL_SCOPES).filter(({ type }) => type.form === 'paths');
  const binary = all('operands').find(isFile);
  const beside = binary && isExecutable(binary) ? readBinaryOptions(binary) : {};
  return {
    ...Object.assign(defaultsOf(...ALL_SCOPES), beside, ...layers),
    ...mapOptions(lists, (list) => [list.name, all(list.name)]),
    name,
    folder,
    operands: all('operands'),
    compilerFlags: all('compilerFlags'),
    targetArgs: layers.findLast(({ targetArgs }) => targetArgs?.length)?.targetArgs ?? [],
  };
}

const isFile = (path: string): boolean => existsSync(path) && !statSync(path).isDirectory();

export function isTargetName({ targets }: Settings, word: string): boolean {
  return targets.has(word) && !isFile(word);
}

async function refuseUnknown({ targets, file }: Settings, word: string): Promise<void> {
  if (targets.size === 0 || existsSync(word) || /[./]/.test(word)) return;
  const { nearest } = await import('./parse.js');
  throw new UserError(
    `${word} is neither a file nor a target in ${file}. The nearest target is ` +
      `${nearest(word, [...targets.keys()])}.`,
  );
}

/**
 * The target that the operands name, by its files or by its name in the settings; or without
 * operands, all that the settings have. For those from the settings, `out` holds their folders.
 */
export async function makePlans(settings: Settings, given: Options, out?: string): Promise<Plan[]> {
  const operands = given.operands ?? [];
  for (const word of operands) if (!settings.targets.has(word)) await refuseUnknown(settings, word);
  const named = operands.filter((word) => isTargetName(settings, word));
  const common = settings.common();
  // The file's top-level build options do not apply to a target that is already built.
  const commonFor = ({ operands: [first] = [] }: Options): Options =>
    isFile(first) && isExecutable(first)
      ? { ...common, ...defaultsOf('build'), compilerFlags: [] }
      : common;
  if (operands.length > 0 && named.length === 0) {
    const { name } = parse(operands.find(isFile) ?? operands[0]);
    return [toPlan(name, out ?? join(settings.out, name), [commonFor(given), given])];
  }
  if (settings.targets.size === 0) {
    throw new UserError(
      settings.file
        ? `${settings.file} has no targets. Add one below targets:, or name source files.`
        : 'Name source files or a binary, or write cup-fuzz.yaml with cup-fuzz init.',
    );
  }
  const rest = { ...given, operands: operands.filter((word) => !named.includes(word)) };
  return [...new Set(named.length > 0 ? named : settings.targets.keys())].map((name) => {
    const own = settings.targets.get(name)!();
    return toPlan(name, join(out ?? settings.out, name), [commonFor(own), own, rest]);
  });
}

/** Makes the plan for a command that takes exactly one target. */
export async function makePlan(settings: Settings, given: Options): Promise<Plan> {
  const [plan, ...others] = await makePlans(settings, given);
  if (others.length === 0) return plan;
  throw new UserError(`Name one target: ${[plan, ...others].map(({ name }) => name).join(', ')}.`);
}
