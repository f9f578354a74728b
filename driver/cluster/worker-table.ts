// What the coordinator knows of its workers, from the counts that each keeps in Redis.
import { NO_PROGRESS, sumProgress } from '../campaign/jobs/jobs.js';
import type { Progress } from '../campaign/jobs/messages.js';
import type { WorkerStatus } from '../store/state.js';
import type { WorkerProgress } from './protocol.js';

const SILENT_SECONDS = 5;
const FORGOTTEN_SECONDS = 600;

export interface WorkerTable {
  /** Takes a worker's latest counts, and returns by signature the hits that are new. */
  update(session: string, latest: WorkerProgress): Map<number, number>;
  progress(): Progress;
  workers(): WorkerStatus[];
  /** How many workers have been heard from lately, and are not done. */
  busy(): number;
  /** Whether any worker has ever been heard from. */
  hasAny(): boolean;
}

function toProgress({ progress }: WorkerProgress): Progress {
  // Only inputs that finish reach edges, which is all that an older worker tells of them.
  const finished = progress.edges > 0 ? progress.execs : 0;
  const counts = progress.counts ?? { ...NO_PROGRESS.counts, ran: progress.execs, finished };
  return { ...progress, corruptions: progress.scribbles, counts };
}

export function createWorkerTable(onWarning: (text: string) => void): WorkerTable {
  const sessions = new Map<string, { latest: WorkerProgress; heardAt: number; speed: number }>();
  const silenceOf = (heardAt: number): number => (performance.now() - heardAt) / 1000;

  function update(session: string, latest: WorkerProgress): Map<number, number> {
    const former = sessions.get(session);
    const before = former?.latest.progress ?? { execs: 0, seconds: 0 };
    const seconds = latest.progress.seconds - before.seconds;
    if (former?.latest.isDone || (former && seconds <= 0 && !latest.isDone)) return new Map();
    if (latest.refusal)
      onWarning(`The worker ${latest.name} cannot fuzz this target: ${latest.refusal}`);
    const speed = seconds > 0 ? Math.round((latest.progress.execs - before.execs) / seconds) : 0;
    sessions.set(session, { latest, heardAt: performance.now(), speed });
    const counted = new Map(former?.latest.hits);
    const news = latest.hits.map(([key, hits]) => [key, hits - (counted.get(key) ?? 0)] as const);
    return new Map(news.filter(([, hits]) => hits > 0));
  }

  function workers(): WorkerStatus[] {
    return [...sessions.values()]
      .filter(({ latest, heardAt }) => !latest.isDone && silenceOf(heardAt) < FORGOTTEN_SECONDS)
      .map(({ latest: { name, jobs }, heardAt, speed }) => {
        const silence = Math.floor(silenceOf(heardAt));
        return {
          name,
          jobs,
          execsPerSecond: speed,
          silentSeconds: silence < SILENT_SECONDS ? 0 : silence,
        };
      });
  }

  return {
    update,
    workers,
    progress: () => sumProgress([...sessions.values()].map(({ latest }) => toProgress(latest))),
    hasAny: () => sessions.size > 0,
    busy: () => workers().filter(({ silentSeconds }) => silentSeconds === 0).length,
  };
}
