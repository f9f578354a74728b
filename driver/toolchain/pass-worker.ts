// The process behind withPassWorkers. It ends when its parent disconnects or dies.
import { UserError } from '../os/errors.js';
import { loadPass, type PassJob, type WorkerReply } from './pass.js';

const pass = loadPass();

process.on('message', async (job: PassJob) => {
  const reply: WorkerReply = await pass
    .then((run) => ({ statistics: run(job) }))
    .catch((error: Error) =>
      error instanceof UserError
        ? { error: error.message, isUsers: true }
        : { error: String(error.stack), isUsers: false },
    );
  if (process.connected) process.send!(reply);
});
