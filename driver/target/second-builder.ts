// The entry point of the process that makes a second build. It leads a process group of its own.
import { reportFailure } from '../toolchain/compiler.js';
import { buildTarget, type TargetBuild } from '../toolchain/target.js';

// If the driver has been killed, the compilers must not go on without it.
process.once('disconnect', () => process.kill(-process.pid, 'SIGKILL'));
process.once('message', (job: TargetBuild) => {
  buildTarget(job).then(
    () => process.exit(0),
    (error: unknown) => process.exit(reportFailure('cup-cc', error)),
  );
});
