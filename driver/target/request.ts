// Turns `SOURCES...|BINARY`, and the options that all commands share, into a target.
import { accessSync, constants, copyFileSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { realpathSync, statSync } from 'node:fs';
import {
  basename,
  delimiter,
  dirname,
  isAbsolute,
  join,
  parse,
  relative,
  resolve,
} from 'node:path';
import { z } from 'zod';
import { UserError } from '../os/errors.js';
import {
  attempt,
  attemptRead,
  attemptWrite,
  readStart,
  nearbyPath,
  removeTree,
} from '../os/files.js';
import { projectPath } from '../os/project.js';
import { SHARED_LIBRARY, buildTarget } from '../toolchain/target.js';
import { keepModules, type WantedModule } from './keep-modules.js';
import { isDynamic, modulesBeside } from './modules.js';
import { defaultsOf, flagsFor, pickSwitches, valuesShape } from './options.js';
import { readSanitizerOptions, sanitizerCommandPrefix } from './sanitizer-options.js';
import { findEntryPoint, type Surroundings, type Target } from './target.js';
import { supportsView } from './view.js';

export const TARGET_DEFAULTS = defaultsOf('build', 'target');

export const MAX_TIMEOUT_MS = 2 ** 31 - 1;
/** The ELF header, up to the end of the field with the file's type. */
const ELF_HEAD_BYTES = 18;
const ELF_EXECUTABLE_TYPES = [2, 3];
/** The start of CUP_STATE_MAGIC, which the runtime of every program from cup-cc holds. */
const RUNTIME_MARK = 'Cstate';
/** CUP reports null pointers and object sizes itself, and in more detail. */
const UBSAN_FLAGS = ['-fsanitize=undefined', '-fno-sanitize=null,object-size'];
const PATH_FLAG = /^(-[IL]|-i(?:nclude|system|quote|dirafter))(.*)$/s;

/** What the user says about the target. */
export const requestSchema = z.object({
  operands: z.array(z.string()),
  compilerFlags: z.array(z.string()),
  targetArgs: z.array(z.string()),
  ...valuesShape('build', 'target'),
});
export type TargetRequest = z.output<typeof requestSchema>;

export function isExecutable(path: string): boolean {
  if (SHARED_LIBRARY.test(path)) return false;
  const contents = Buffer.from(readStart(path, ELF_HEAD_BYTES));
  const isElf =
    contents.length === ELF_HEAD_BYTES && contents.toString('latin1', 0, 4) === '\x7fELF';
  return isElf && ELF_EXECUTABLE_TYPES.includes(contents.readUInt16LE(16));
}

/** Checks the operands, and returns the binary if that is what they name. */
export function findBinary(request: TargetRequest): string | undefined {
  const { operands, compilerFlags, ubsan, passedFieldBounds } = request;
  const [binary] = operands.filter(isExecutable);
  if (binary === undefined) return undefined;
  if (operands.length > 1 || compilerFlags.length > 0) {
    throw new UserError(
      `${binary} is already built, so it takes no sources or compiler flags. ` +
        'Its own arguments go after --.',
    );
  }
  if (ubsan) {
    throw new UserError(
      `${binary} is already built, so --ubsan cannot add checks. ` +
        'Build it with cup-cc -fsanitize=fuzzer,undefined, and leave --ubsan out.',
    );
  }
  if (passedFieldBounds) {
    throw new UserError(
      `${binary} is already built, so --passed-field-bounds cannot add checks. ` +
        'Give that flag to cup-cc instead.',
    );
  }
  if (!readFileSync(binary).includes(RUNTIME_MARK)) {
    throw new UserError(`${binary} was not built by cup-cc. Use cup-cc -fsanitize=fuzzer.`);
  }
  attempt(`run ${binary}`, 'Make it executable.', () => accessSync(binary, constants.X_OK));
  return resolve(binary);
}

export function findFuzzingBinary(request: TargetRequest): string | undefined {
  const binary = findBinary(request);
  if (binary && !findEntryPoint(binary)) {
    throw new UserError(`${binary} is not a fuzzing build. Use cup-cc -fsanitize=fuzzer.`);
  }
  return binary;
}

/** Returns the files that the binary was made from. */
export function buildSources(request: TargetRequest, output: string): Promise<string[]> {
  const { operands, compilerFlags, ubsan, passedFieldBounds } = request;
  const flags = [
    ...(ubsan ? UBSAN_FLAGS : []),
    ...(passedFieldBounds ? ['--passed-field-bounds'] : []),
    ...compilerFlags,
  ];
  // With that flag, the target is a second build, which cannot have the usual checks too.
  const uninitialized = flags.some((flag) => /^-fsanitize=(.*,)?memory(,|$)/.test(flag));
  return buildTarget({ sources: operands, flags, output, uninitialized });
}

/** Rewrites the arguments, and the values of `--name=value` ones, that are paths in `directory`. */
function mapPaths(args: string[], directory: string, map: (path: string) => string): string[] {
  return args.map((arg) => {
    const [, flag = '', value] = /^(-[^=]*=)?(.*)$/s.exec(arg)!;
    // A bare word may be a subcommand that happens to be a file's name too.
    const isPath = /[./]/.test(value) && !/^\.\.?$/.test(value) && !value.includes('@@');
    return isPath && existsSync(resolve(directory, value)) ? flag + map(value) : arg;
  });
}

/**
 * Rewrites the paths of a request that was made in `directory`, so that they work from the current
 * one.
 */
export function relocate<Request extends TargetRequest>(
  request: Request,
  directory: string,
): Request {
  if (resolve(directory) === process.cwd()) return request;
  const move = (path: string): string => nearbyPath(resolve(directory, path));
  const compilerFlags = request.compilerFlags.map((flag, index, all) => {
    if (PATH_FLAG.exec(all[index - 1] ?? '')?.[2] === '') return move(flag);
    const [, name, path] = PATH_FLAG.exec(flag) ?? [];
    return path ? name + move(path) : flag;
  });
  const targetArgs = mapPaths(request.targetArgs, directory, (path) =>
    isAbsolute(path) ? path : `./${relative('.', resolve(directory, path))}`,
  );
  const workDir = move(request.workDir ?? '.');
  return {
    ...request,
    operands: request.operands.map(move),
    compilerFlags,
    targetArgs,
    workDir: existsSync(workDir) ? workDir : undefined,
    data: request.data.map(move),
    ...(request.msanBinary !== undefined && { msanBinary: move(request.msanBinary) }),
  };
}

/** The path with the links among its folders resolved, as the target's runtime will see it. */
const inRealFolder = (path: string): string =>
  join(realpathSync(dirname(resolve(path))), basename(resolve(path)));

/** A binary sees itself where the user has it. One built from sources is beside the first. */
function programOf({ operands: [first] }: TargetRequest): string {
  const path = inRealFolder(first);
  if (existsSync(path) && isExecutable(path)) return path;
  const program = join(dirname(path), parse(path).name);
  return existsSync(program) ? `${program}-fuzzer` : program;
}

function describeSurroundings(request: TargetRequest, binary: string): Surroundings {
  const { workDir = '.', data, targetArgs } = request;
  if (!attemptRead(workDir, () => statSync(workDir)).isDirectory())
    throw new UserError(`${workDir} is a file. Give --work-dir a folder.`);
  for (const path of data) attemptRead(path, () => accessSync(path, constants.R_OK));
  const argumentPaths: string[] = [];
  mapPaths(targetArgs, '.', (path) => {
    const status = statSync(path);
    if (!isAbsolute(path) && (status.isFile() || status.isDirectory()))
      argumentPaths.push(resolve(path));
    return path;
  });
  // A binary from the first release finds only what has been copied for it.
  const copied = argumentPaths.length > 0 && !supportsView(binary) ? argumentPaths : [];
  return {
    directory: realpathSync(workDir),
    program: programOf(request),
    files: [...data.map(inRealFolder), ...copied],
    argumentPaths,
  };
}

/** Where a dynamic binary keeps its libraries, and those that it has opened in earlier runs. */
export interface ModuleOptions {
  folder?: string;
  known?: WantedModule[];
}

export function describeTarget(
  request: TargetRequest,
  binary: string,
  { folder = modulesBeside(binary), known }: ModuleOptions = {},
): Target {
  const isHarness = findEntryPoint(binary) === 'harness';
  const takesFile = request.targetArgs.some((arg) => arg.includes('@@'));
  if (isHarness && request.pty) {
    throw new UserError('A harness gets its input as an argument. --pty is for a `main` program.');
  }
  // A harness has no use for a path, and would take it for one more input to replay.
  const args = request.targetArgs.filter((arg) => !isHarness || arg !== '@@');
  const surroundings = describeSurroundings(request, binary);
  const target: Target = {
    ...pickSwitches('target', request),
    binary,
    ...(isDynamic(binary) && { modules: resolve(folder) }),
    // The target runs in another folder.
    args: mapPaths(args, '.', (path) => resolve(path)),
    inputMode: isHarness ? 'harness' : takesFile ? 'file' : 'stdin',
    timeoutMs: Math.min(Math.ceil(request.timeout * 1000), MAX_TIMEOUT_MS),
    memoryLimitMb: request.memoryLimit,
    surroundings,
  };
  if (target.modules) keepModules(target, known);
  const sanitizer = readSanitizerOptions(binary, surroundings, target.modules);
  // A `main` program is checked for leaks only if its options ask for that.
  const wantsLeaks = (sanitizer?.values.detect_leaks ?? Number(isHarness)) === 1;
  return { ...target, detectLeaks: wantsLeaks && request.detectLeaks, sanitizer };
}

/** Makes the folder of modules for `output`. A campaign's own binary brings its libraries along. */
export function inheritModules(prebuilt: string | undefined, output: string): string {
  const [own, folder] = [prebuilt && modulesBeside(realpathSync(prebuilt)), modulesBeside(output)];
  attemptWrite(folder, () => {
    removeTree(folder);
    if (own && existsSync(own)) cpSync(own, folder, { recursive: true });
  });
  return folder;
}

/** The binary that the request names, or one that is built at `output`. */
export async function obtainTarget(request: TargetRequest, output: string): Promise<Target> {
  const prebuilt = findBinary(request);
  if (prebuilt && supportsView(prebuilt))
    return describeTarget(request, prebuilt, { folder: inheritModules(prebuilt, output) });
  // A binary from the first release runs as a copy, since it could write beside itself.
  if (prebuilt) attemptWrite(output, () => copyFileSync(prebuilt, output));
  else await buildSources(request, output);
  return describeTarget(request, output);
}

function ownCommand(): string {
  const script = process.argv[1] ?? '';
  if (basename(script) !== 'cup-fuzz') return projectPath('bin/cup-fuzz');
  return process.env.PATH?.split(delimiter).includes(dirname(script)) ? 'cup-fuzz' : script;
}

/** The command that replays an input on this target, without the input. */
export function replayCommand(request: TargetRequest): string[] {
  const { operands, compilerFlags, targetArgs } = request;
  return [
    ...sanitizerCommandPrefix(),
    ...[ownCommand(), 'run', ...operands, ...compilerFlags],
    ...flagsFor(request, 'build', 'target'),
    ...(targetArgs.length > 0 ? ['--', ...targetArgs] : []),
  ];
}
