// Runs the pass: in this process for a single file, or in long-lived workers for many.
import { fork, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Job, Statistics } from '../../instrument/pass/pipeline.js';
import { UserError } from '../os/errors.js';
import { projectPath } from '../os/project.js';
import { findLlvm } from '../setup/tools.js';
import { BuildError } from './clang.js';

export type PassJob = Omit<Job, 'inlineRuntime'> & {
  inlineRuntimePath: string;
  /** The code is for the second build, and is either the user's or that of our libraries. */
  tracksUninitialized?: 'program' | 'library';
};
/** The second build has no checks of ours to count. */
export type Counts = Partial<Statistics>;
export type RunPass = (job: PassJob) => Promise<Counts>;
export type LoadedPass = (job: PassJob) => Counts;
export type WorkerReply = { statistics: Counts } | { error: string; isUsers: boolean };

/**
 * Node's flags for a process that only compiles. The pass spends its time in calls to LLVM, so
 * V8's inlining gains nothing, and it makes warming up take half as long again.
 */
export const PASS_NODE_FLAGS = ['--no-turbo-inlining'];

/** Loading LLVM takes about as long as clang's front end, so callers start it early. */
export async function loadPass(): Promise<LoadedPass> {
  const { CodeError, startPass, compileModule } = await import('../../instrument/pass/pipeline.js');
  const { compileTracked } = await import('../../instrument/uninitialized/compile.js');
  startPass(findLlvm().library);
  return (job) => {
    try {
      if (!job.tracksUninitialized)
        return compileModule({ ...job, inlineRuntime: readFileSync(job.inlineRuntimePath) });
      compileTracked(job, job.tracksUninitialized === 'library');
      return {};
    } catch (error) {
      throw error instanceof CodeError ? new UserError(error.message) : error;
    }
  };
}

function ask(worker: ChildProcess, job: PassJob): Promise<Counts> {
  return new Promise((resolve, reject) => {
    const onExit = (): void => reject(new BuildError(`LLVM could not generate ${job.output}.`));
    worker.once('exit', onExit).once('message', (reply: WorkerReply) => {
      worker.off('exit', onExit);
      if ('error' in reply)
        reject(
          reply.isUsers ? new UserError(reply.error) : new Error(`${job.output}: ${reply.error}`),
        );
      else resolve(reply.statistics);
    });
    worker.send(job);
  });
}

/** A worker is started whenever a job finds none idle. */
export async function withPassWorkers<T>(use: (run: RunPass) => Promise<T>): Promise<T> {
  const idle: ChildProcess[] = [];
  const start = (): ChildProcess =>
    fork(projectPath('dist/driver/toolchain/pass-worker.js'), {
      serialization: 'advanced',
      execArgv: PASS_NODE_FLAGS,
    });
  try {
    return await use((job) => {
      const worker = idle.pop() ?? start();
      return ask(worker, job).finally(() => worker.connected && idle.push(worker));
    });
  } finally {
    for (const worker of idle) if (worker.connected) worker.disconnect();
  }
}
