// The package's API. docs/api.md describes it. It prints nothing but the compiler's diagnostics and
// the progress of a first set-up, and reads no settings file.
import { resolve } from 'node:path';
import { runFuzzJob } from './operations/fuzz.js';
import { runTriageJob } from './operations/triage.js';
import { UserError } from './os/errors.js';
import { FORMATS, type Format } from './report/formats/index.js';
import {
  bugToJson,
  figuresOf,
  reportToJson,
  type BugJson,
  type ResultJson,
} from './report/formats/json.js';
import type { Figures } from './report/report.js';
import { checkOptions } from './settings/api-schema.js';
import { NO_SETTINGS, makePlans, type Plan } from './settings/plans.js';
import { requireSupportedMachine } from './setup/tools.js';
import { ALL_SCOPES, mapOptions, optionsIn, type ApiFields } from './target/options.js';
import { TARGET_DEFAULTS, buildSources } from './target/request.js';
import type { Suppression } from './triage/bugs/suppress.js';

export { UserError };
export type { BugJson as Bug, Figures, Format, ResultJson as Result, Suppression };

export interface BuildOptions extends ApiFields<'build'> {
  sources: string[];
  /** Compiler flags. */
  flags?: string[];
  /** The path of the binary to be made. */
  output: string;
}

/** Give either `sources` or `binary`. Times are in seconds. */
export interface TargetOptions
  extends
    Partial<Omit<BuildOptions, 'output'>>,
    ApiFields<'target'>,
    Pick<ApiFields<'run'>, 'minimize'> {
  binary?: string;
  /** The target's own arguments. `@@` stands for the input's file. */
  args?: string[];
  /** The campaign folder. */
  out?: string;
  suppress?: Suppression[];
}

/** Without `time`, `runs` or `stopOnCrash`, only `signal` ends the run. */
export interface FuzzOptions extends TargetOptions, ApiFields<'loop' | 'run'> {
  /** Ends the run in good order. The promise then resolves as usual, if any input has finished. */
  signal?: AbortSignal;
  /** A bug is new, or back again. Its input is not minimised yet. */
  onBug?(bug: BugJson): void;
  /** Called twice a second. */
  onProgress?(figures: Figures): void;
}

export interface TriageOptions extends TargetOptions {
  /** Build the target and replay the bugs. By default, only if it has changed. */
  recheck?: boolean;
}

export interface TriageResult extends ResultJson {
  render(format: Format): string;
}

async function planFor(options: FuzzOptions): Promise<Plan | undefined> {
  const { sources = [], binary, flags, args, out } = options;
  const operands = binary === undefined ? sources : [binary, ...sources];
  if (operands.length === 0) return undefined;
  requireSupportedMachine();
  const fields: Record<string, unknown> = { ...options };
  const values = mapOptions(optionsIn(...ALL_SCOPES), ({ name, field }) => [name, fields[field]]);
  const given = { ...values, operands, compilerFlags: flags, targetArgs: args };
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  return (await makePlans(NO_SETTINGS, Object.fromEntries(defined), out))[0];
}

/** Builds a fuzzing binary, and returns its absolute path. */
export async function build(options: BuildOptions): Promise<string> {
  checkOptions('build', options);
  const { sources: operands, flags: compilerFlags = [], output, ...chosen } = options;
  await buildSources(
    { ...TARGET_DEFAULTS, ...chosen, operands, compilerFlags, targetArgs: [] },
    output,
  );
  return resolve(output);
}

/** Runs a campaign, or resumes it. */
export async function fuzz(options: FuzzOptions): Promise<ResultJson> {
  checkOptions('fuzz', options);
  const { signal = new AbortController().signal, suppress = [], onBug, onProgress } = options;
  const plan = await planFor(options);
  if (!plan) throw new UserError('fuzz needs a target. Give sources or binary.');
  const { report, seed } = await runFuzzJob({
    plans: [plan],
    suppress,
    signal,
    onBug: (finding) => onBug?.(bugToJson(finding)),
    onTick: ([campaign]) => onProgress?.(figuresOf(campaign.status())),
  });
  return reportToJson(report, seed);
}

/** Reports on a campaign folder or on saved logs; or, given a target, on a folder of crashes. */
export async function triage(path: string, options: TriageOptions = {}): Promise<TriageResult> {
  checkOptions('triage', options);
  const { out, recheck, suppress = [] } = options;
  const report = await runTriageJob({
    paths: [path],
    plan: await planFor(options),
    out,
    recheck,
    onNotice: () => {},
    settings: { out: NO_SETTINGS.out, suppress },
  });
  return { ...reportToJson(report), render: (format) => FORMATS[format](report) };
}
