import { findCluster } from '../cluster/address.js';
import { runWorker } from '../cluster/worker.js';
import { cachePath } from '../os/project.js';
import { requireSupportedMachine } from '../setup/tools.js';
import type { Typed } from './options.js';
import { tell } from './output.js';
import { stopGently } from './signals.js';

export async function workerCommand(given: Typed & { cluster?: string | true }): Promise<number> {
  const { jobs = 1, out: directory = cachePath('worker'), time = Infinity } = given;
  requireSupportedMachine();
  const cluster = findCluster(given.cluster);
  const controller = new AbortController();
  stopGently(() => controller.abort());
  const deadline = performance.now() + time * 1000;
  setInterval(() => performance.now() >= deadline && controller.abort(), 100).unref();
  await runWorker({ cluster, directory, jobs, signal: controller.signal, onNotice: tell });
  return 0;
}
