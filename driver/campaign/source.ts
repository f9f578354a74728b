// A source of work fuzzes a campaign's target somewhere else, as a cluster does, and sends back
// results.
import type { Session } from '../store/session.js';
import type { WorkerStatus } from '../store/state.js';
import type { Target } from '../target/target.js';
import type { Jobs } from './jobs/jobs.js';
import type { JobSettings } from './jobs/messages.js';
import type { ResultHandler } from './result-handler.js';

/** What a source is asked to do in one turn of a campaign. */
export interface Work extends Pick<
  JobSettings,
  'target' | 'seconds' | 'seeds' | 'maxLength' | 'dictionary' | 'switches'
> {
  session: Session;
  /** The second build, from when it can be run. */
  second(): Target | undefined;
  onNotice(text: string): void;
  /** The text joins the run's warnings. */
  onWarning(text: string): void;
}

export interface RunningSource extends Jobs {
  /** The machines that are working for it. */
  workers?(): WorkerStatus[];
  /** Says why it has run no input, and what to do about that. */
  explainIdleness?(): string;
}

export type Source = (work: Work, results: ResultHandler) => Promise<RunningSource>;
