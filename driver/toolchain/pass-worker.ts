// The process behind withPassWorkers. It ends when its parent disconnects or dies.
import { loadPass, type PassJob, type WorkerReply } from './pass.js';

const pass = loadPass();

process.on('message', async (job: PassJob) => {
  const reply: WorkerReply = await pass
    .then((run) => ({ statistics: run(job) }))
    .catch((error: Error) => ({ error: error.stack ?? error.message }));
  if (process.connected) process.send!(reply);
});
