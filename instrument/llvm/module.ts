// A module's life: parsing, running LLVM's passes, and emitting code.
import { rmSync, statSync, writeSync } from 'node:fs';
import {
  NULL,
  bindLlvm,
  llvm,
  newDiagnosticHandler,
  newFatalErrorHandler,
  outputText,
  type Builder,
  type Context,
  type DataLayout,
  type Machine,
  type Module,
  type Type,
} from './api.js';

export interface Unit {
  context: Context;
  module: Module;
  layout: DataLayout;
  builder: Builder;
  /** The front end was given -fPIC, so the code may become part of a shared library. */
  isPic: boolean;
  types: { void: Type; i8: Type; i64: Type; pointer: Type };
}

export type OutputKind = 'object' | 'assembly' | 'ir' | 'bitcode';

/** Clang's -fvectorize, -fslp-vectorize and -funroll-loops. */
export interface Tuning {
  vectorize?: boolean;
  slpVectorize?: boolean;
  unrollLoops?: boolean;
}

const TRIPLE = 'x86_64-unknown-linux-musl';
const RELOCATION = { static: 1, pic: 2 };
const PIC_FLAG = 'PIC Level';
const RETURN_STATUS = 2;
const SEVERITY = { error: 0, warning: 1 };

/** The program is at fault, not the pass: bad inline assembly, for one. */
export class CodeError extends Error {}

// Without a handler, LLVM ends the process at an error.
let diagnosticHandler: ReturnType<typeof newDiagnosticHandler> | undefined;
const errors: string[] = [];

/** These are LLVM's own command-line options; they hold for the rest of the process. */
export function setLlvmOptions(options: string[]): void {
  llvm.ParseCommandLineOptions(options.length + 1, ['cup', ...options], '');
}

export function startLlvm(library: string, options: string[]): void {
  if (diagnosticHandler) return;
  bindLlvm(library);
  diagnosticHandler = newDiagnosticHandler((diagnostic) => {
    const severity = llvm.GetDiagInfoSeverity(diagnostic);
    if (severity === SEVERITY.error) errors.push(llvm.GetDiagInfoDescription(diagnostic));
    if (severity === SEVERITY.warning)
      console.error(`warning: ${llvm.GetDiagInfoDescription(diagnostic)}`);
  });
  llvm.InitializeX86TargetInfo();
  llvm.InitializeX86Target();
  llvm.InitializeX86TargetMC();
  llvm.InitializeX86AsmPrinter();
  llvm.InitializeX86AsmParser();
  // LLVM cannot go on after such an error, and would abort.
  llvm.InstallFatalErrorHandler(
    newFatalErrorHandler((reason) => {
      writeSync(2, `error: LLVM cannot compile this file: ${reason.trim()}\n`);
      process.exit(2);
    }),
  );
  setLlvmOptions(options);
}

function succeed(action: (message: BigUint64Array) => number): void {
  const message = new BigUint64Array(1);
  if (action(message)) throw new Error(outputText(message));
  if (errors.length > 0) throw new CodeError(errors.splice(0).join('\n').trim());
}

function parse(context: Context, ir: Uint8Array): Module {
  const buffer = llvm.CreateMemoryBufferWithMemoryRangeCopy(ir, ir.length, 'module');
  const module = new BigUint64Array(1);
  succeed((message) => llvm.ParseIRInContext(context, buffer, module, message));
  return Number(module[0]) as Module;
}

/** Parses bitcode or textual IR, which lives until `use` returns. */
export function withUnit<T>(ir: Uint8Array, use: (unit: Unit) => T): T {
  const context = llvm.ContextCreate();
  llvm.ContextSetDiagnosticHandler(context, diagnosticHandler!, NULL);
  const builder = llvm.CreateBuilderInContext(context);
  try {
    const module = parse(context, ir);
    const types = {
      void: llvm.VoidTypeInContext(context),
      i8: llvm.IntTypeInContext(context, 8),
      i64: llvm.IntTypeInContext(context, 64),
      pointer: llvm.PointerTypeInContext(context, 0),
    };
    const layout = llvm.GetModuleDataLayout(module);
    const isPic = llvm.GetModuleFlag(module, PIC_FLAG, PIC_FLAG.length) !== NULL;
    return use({ context, module, layout, builder, isPic, types });
  } finally {
    llvm.DisposeBuilder(builder);
    llvm.ContextDispose(context);
  }
}

export function linkInto(unit: Unit, ir: Uint8Array): void {
  if (llvm.LinkModules2(unit.module, parse(unit.context, ir)))
    throw new Error('cannot link the inline runtime');
}

/** While `change` runs, debug records are instructions, so they move with the code around them. */
export function withMovableDebugRecords(unit: Unit, change: () => void): void {
  llvm.SetIsNewDbgInfoFormat(unit.module, 0);
  change();
  llvm.SetIsNewDbgInfoFormat(unit.module, 1);
}

const machines = new Map<string, Machine>();

// The processor and its features are attributes of each function.
function machineFor({ isPic }: Unit, level: number): Machine {
  const key = `${level} ${isPic}`;
  const machine =
    machines.get(key) ??
    llvm.CreateTargetMachine(
      llvm.GetTargetFromName('x86-64'),
      TRIPLE,
      'x86-64',
      '',
      level,
      isPic ? RELOCATION.pic : RELOCATION.static,
      0,
    );
  machines.set(key, machine);
  return machine;
}

export function runPasses(unit: Unit, pipeline: string, level: number, tuning: Tuning = {}): void {
  const { vectorize = false, slpVectorize = false, unrollLoops = level > 1 } = tuning;
  const options = llvm.CreatePassBuilderOptions();
  llvm.PassBuilderOptionsSetLoopVectorization(options, Number(vectorize));
  llvm.PassBuilderOptionsSetSLPVectorization(options, Number(slpVectorize));
  llvm.PassBuilderOptionsSetLoopInterleaving(options, Number(unrollLoops));
  llvm.PassBuilderOptionsSetLoopUnrolling(options, Number(unrollLoops));
  const error = llvm.RunPasses(unit.module, pipeline, machineFor(unit, level), options);
  llvm.DisposePassBuilderOptions(options);
  if (error !== NULL) throw new Error(llvm.GetErrorMessage(error));
}

/** Clang's front end makes flawed debug information now and then, and the code is still good. */
export function verify(unit: Unit): void {
  const check = (): void =>
    succeed((message) => llvm.VerifyModule(unit.module, RETURN_STATUS, message));
  try {
    check();
  } catch (error) {
    if (error instanceof CodeError || !llvm.StripModuleDebugInfo(unit.module)) throw error;
    check();
    console.error(
      `warning: ignoring invalid debug information: ${(error as Error).message.trim()}`,
    );
  }
}

function write(unit: Unit, kind: OutputKind, path: string, level: number): void {
  if (kind === 'bitcode') {
    if (llvm.WriteBitcodeToFile(unit.module, path)) throw new CodeError(`Cannot write ${path}.`);
    return;
  }
  const isObject = Number(kind === 'object');
  succeed((message) =>
    kind === 'ir'
      ? llvm.PrintModuleToFile(unit.module, path, message)
      : llvm.TargetMachineEmitToFile(machineFor(unit, level), unit.module, path, isObject, message),
  );
}

/** A failure leaves no file, since make would take it for a finished one. */
export function emit(unit: Unit, kind: OutputKind, path: string, level: number): void {
  const discard = (): void => {
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) rmSync(path);
  };
  process.on('exit', discard);
  try {
    write(unit, kind, path, level);
  } catch (error) {
    if (error instanceof CodeError) discard();
    throw error;
  } finally {
    process.off('exit', discard);
  }
}
