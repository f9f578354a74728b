// The table of options. A row here gives the option its flag, its key in cup-fuzz.yaml, its field
// in the API and its entry in the JSON Schema, and carries its value to the code that its scope
// names.
import type { z } from 'zod';
import { SWITCH, TIME, path, paths, whole, type ValueType } from './value-types.js';
import { MAX_INPUT_BYTES, MAX_JOBS, MAX_MEMORY_MB } from './values.js';

/**
 * - `build`: changes the binary. It reaches `TargetRequest`.
 * - `target`: changes how the binary is run, in replays too. It reaches `TargetRequest`, and a switch
 *   also reaches `Target`, on a cluster's workers too.
 * - `loop`: changes how one target is fuzzed. It reaches `Plan`, and a switch also reaches
 *   `LoopOptions`, on a cluster's workers too.
 * - `run`: holds for all the targets of a run. It reaches `Plan`.
 */
export type Scope = 'build' | 'target' | 'loop' | 'run';

export interface OptionRow {
  scope: Scope;
  type: ValueType<unknown>;
  /** For a switch, this starts with a verb, so that "do not" can be put before it. */
  about: string;
  default?: unknown;
  /** What `--help` gives as the default of an option that has no fixed one. */
  otherwise?: string;
  /** The settings key and the API's field, where they differ from the option's name. */
  key?: string;
  field?: string;
}

export const OPTIONS = {
  timeout: { scope: 'target', type: TIME, default: 2, about: 'limit for one input' },
  memoryLimit: {
    scope: 'target',
    type: whole('MB', 0, MAX_MEMORY_MB),
    default: 2048,
    about: "limit for the target's memory, in megabytes; 0 for none",
  },
  detectLeaks: {
    scope: 'target',
    type: SWITCH,
    default: true,
    about: "report a harness's memory leaks",
  },
  detectExit: {
    scope: 'target',
    type: SWITCH,
    default: true,
    about: 'report a harness that exits during an input',
  },
  restore: {
    scope: 'target',
    type: SWITCH,
    default: true,
    about: "restore the target's process after an exit or a known crash, in place of a fork",
  },
  failAllocations: {
    scope: 'target',
    type: SWITCH,
    default: false,
    about: 'make allocations fail, to test the error paths',
  },
  ubsan: {
    scope: 'build',
    type: SWITCH,
    default: false,
    about: 'also check for undefined behaviour',
  },
  passedFieldBounds: {
    scope: 'build',
    type: SWITCH,
    default: false,
    about: "keep an array field's bounds when it is passed to a helper",
  },
  checkUninitialized: {
    scope: 'target',
    type: SWITCH,
    otherwise: 'on',
    about: 'look for uses of uninitialised memory, with a second build of the sources',
  },
  msanBinary: {
    scope: 'target',
    type: path('file'),
    about: 'a build by cup-cc -fsanitize=fuzzer,memory, to serve as that second build',
  },
  pty: {
    scope: 'target',
    type: SWITCH,
    default: false,
    about: 'type the input into a terminal, for a program that insists on one',
  },
  workDir: {
    scope: 'target',
    type: path('dir'),
    otherwise: 'the current one',
    about: "the folder from which the target's relative paths start",
  },
  data: {
    scope: 'target',
    type: paths('path'),
    default: [],
    about: "files or folders that a cluster's workers or the target's child processes need",
  },
  time: { scope: 'run', type: TIME, about: 'stop after this long: seconds, or 15m, 8h' },
  runs: { scope: 'run', type: whole('n', 0), about: 'stop each target after this many executions' },
  seed: { scope: 'run', type: whole('n', 0), otherwise: 'random', about: 'seed of the mutations' },
  jobs: {
    scope: 'run',
    type: whole('n', 0, MAX_JOBS),
    default: 1,
    about: 'how many loops run side by side',
  },
  corpus: {
    scope: 'loop',
    type: paths('dir'),
    default: [],
    key: 'seeds',
    field: 'seeds',
    about: 'folders or files of inputs to start from, only read',
  },
  dict: {
    scope: 'loop',
    type: paths('file'),
    default: [],
    key: 'dictionary',
    field: 'dictionaries',
    about: "a dictionary in libFuzzer's or AFL++'s format",
  },
  maxLen: {
    scope: 'loop',
    type: whole('bytes', 1, MAX_INPUT_BYTES),
    otherwise: '4096, or the longest seed',
    about: 'longest input',
  },
  onlyAscii: {
    scope: 'loop',
    type: SWITCH,
    default: false,
    about: 'make only inputs of printable ASCII and white space',
  },
  stopOnCrash: { scope: 'run', type: SWITCH, default: false, about: 'stop at the first bug' },
  minimize: { scope: 'run', type: SWITCH, default: true, about: "minimise each bug's input" },
  blockers: {
    scope: 'run',
    type: SWITCH,
    default: true,
    about: 'find where the run is stuck when it ends',
  },
  boundsGuidance: {
    scope: 'loop',
    type: SWITCH,
    default: true,
    about: "keep inputs that come closer to an object's edge",
  },
} as const satisfies Record<string, OptionRow>;

/** The variable sets the default of `checkUninitialized`, which is otherwise on. */
export const isCheckedByDefault = (): boolean => process.env.CUP_CHECK_UNINITIALIZED !== '0';

type Table = typeof OPTIONS;
export type OptionName = keyof Table;
type ValueOf<Name extends OptionName> = z.output<Table[Name]['type']['schema']>;
type NamesWith<Shape> = {
  [Name in OptionName]: Table[Name] extends Shape ? Name : never;
}[OptionName];

/** The values of these scopes' options. Those with a default are always there. */
export type OptionValues<In extends Scope> = {
  [Name in NamesWith<{ scope: In; default: unknown }>]: ValueOf<Name>;
} & { [Name in NamesWith<{ scope: In }>]?: ValueOf<Name> };

export type Switches<In extends Scope> = Record<
  NamesWith<{ scope: In; default: boolean }>,
  boolean
>;

/** The same values under the API's names, all optional. */
export type ApiFields<In extends Scope> = {
  [
    Name in NamesWith<{ scope: In }> as Table[Name] extends { field: infer Field extends string }
      ? Field
      : Name
  ]?: ValueOf<Name>;
};

export interface Option extends OptionRow {
  name: OptionName;
  /** Such as `--max-len`. */
  flag: string;
  key: string;
  field: string;
}

export const ALL_SCOPES: Scope[] = ['build', 'target', 'loop', 'run'];

export function optionsIn(...scopes: Scope[]): Option[] {
  return Object.entries<OptionRow>(OPTIONS)
    .filter(([, { scope }]) => scopes.includes(scope))
    .map(([name, row]) => {
      const dashed = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
      return { name: name as OptionName, flag: `--${dashed}`, key: dashed, field: name, ...row };
    });
}

/** An object with one property for each option. */
export function mapOptions<Value>(
  options: Option[],
  entry: (option: Option) => [string, Value],
): Record<string, Value> {
  return Object.fromEntries(options.map(entry));
}

export function defaultsOf<In extends Scope>(...scopes: In[]): OptionValues<In> {
  const options = optionsIn(...scopes).filter((option) => option.default !== undefined);
  return mapOptions(options, (option) => [option.name, option.default]) as OptionValues<In>;
}

const switchesIn = (scope: Scope): Option[] =>
  optionsIn(scope).filter((option) => option.type === SWITCH && option.default !== undefined);

export function pickSwitches<In extends Scope>(scope: In, values: Switches<In>): Switches<In> {
  const given: Partial<Record<OptionName, boolean>> = values;
  return mapOptions(switchesIn(scope), ({ name }) => [name, given[name]]) as Switches<In>;
}

type Shape<Values> = {
  [Name in keyof Values]-?: undefined extends Values[Name]
    ? z.ZodOptional<z.ZodType<NonNullable<Values[Name]>>>
    : z.ZodType<Values[Name]>;
};

/**
 * An option that is newer than a stored record or a message is missing there, and takes its
 * default.
 */
function storedShape(options: Option[]): object {
  return mapOptions<z.ZodType>(options, ({ name, type, default: usual }) => [
    name,
    usual === undefined ? type.schema.optional() : type.schema.default(usual),
  ]);
}

/** The zod shape of these scopes' options, for a stored record. */
export const valuesShape = <In extends Scope>(...scopes: In[]): Shape<OptionValues<In>> =>
  storedShape(optionsIn(...scopes)) as Shape<OptionValues<In>>;

/** The zod shape of a scope's switches, for a message. */
export const switchesShape = <In extends Scope>(scope: In): Shape<Switches<In>> =>
  storedShape(switchesIn(scope)) as Shape<Switches<In>>;

/** The words of a command line that give these values, leaving out the defaults. */
export function flagsFor<In extends Scope>(values: OptionValues<In>, ...scopes: In[]): string[] {
  const given: Partial<Record<OptionName, unknown>> = values;
  return optionsIn(...scopes).flatMap(({ name, flag, default: usual }) => {
    const value = given[name];
    if (value === undefined || value === usual) return [];
    if (typeof value === 'boolean') return value ? flag : flag.replace('--', '--no-');
    return [value].flat().flatMap((item) => [flag, String(item)]);
  });
}
