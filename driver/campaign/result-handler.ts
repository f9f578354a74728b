// Handles the results of the loops, local or remote: finds go to the corpus, and failures to
// triage.
import { readFileSync } from 'node:fs';
import pLimit from 'p-limit';
import { listInputs } from '../os/files.js';
import { openCorpusStore } from '../store/corpus-store.js';
import type { Session } from '../store/session.js';
import type { Recording } from '../triage/replay/recorder.js';
import { createCrashDeduplicator } from './crash-deduplicator.js';
import type { ResultSink } from './jobs/jobs.js';
import type { Sample } from './jobs/messages.js';

/** The most of a corpus that is read in the search for a crash's earlier inputs. */
const SEQUENCE_CORPUS = 5000;

export interface TriageQueueOptions {
  session: Session;
  isHurried(): boolean;
  /** A sample has shown a bug, new or known, that is neither fixed nor suppressed. */
  onCrash(): void;
  onNotice(text: string): void;
}

/** It lasts for a whole run, and a sample's `seconds` count from the campaign's first. */
export interface TriageQueue extends Pick<ResultSink, 'hits'> {
  sample(sample: Sample, recording?: Recording): Promise<void>;
  /** See `CrashDeduplicator`. */
  reconsider(): Promise<void>;
  /** Waits for all that has been taken in so far. */
  drain(): Promise<void>;
}

export function createTriageQueue({ session, onCrash, ...rest }: TriageQueueOptions): TriageQueue {
  const { folder, bugStore, replayer } = session;
  const readCorpus = (): Uint8Array[] =>
    listInputs(folder.corpora)
      .slice(0, SEQUENCE_CORPUS)
      .map((path) => readFileSync(path));
  const awaitsSecond = session.second !== undefined;
  const options = { ...rest, bugStore, replayer, readCorpus, awaitsSecond };
  const deduplicator = createCrashDeduplicator(options);
  // Failures are dealt with in order, so that a signature is explained before it is counted.
  const enqueue = pLimit(1);
  const examine = (task: () => Promise<boolean>): Promise<void> =>
    enqueue(async () => {
      if (await task()) onCrash();
    });

  return {
    sample: (sample, recording) => examine(() => deduplicator.examine(sample, recording)),
    hits: (hits) =>
      void enqueue(() => hits.forEach((count, key) => deduplicator.count(key, count))),
    reconsider: () => examine(deduplicator.reconsider),
    drain: () => enqueue(() => {}),
  };
}

/** It lasts for one turn, and a sample's `seconds` count from the start of that. */
export interface ResultHandler extends ResultSink {
  sample(sample: Sample, recording?: Recording): Promise<void>;
  /** How many more files the corpus has than before. */
  added(): number;
}

/** `onFind` is told of each input that joins the corpus. */
export function createResultHandler(
  { folder, state }: Session,
  triage: TriageQueue,
  onFind: (input: Uint8Array) => void,
): ResultHandler {
  const earlierSeconds = state.seconds;
  const corpus = openCorpusStore(folder);
  return {
    find(input) {
      const isNew = corpus.hold(input);
      if (isNew) onFind(input);
      return isNew;
    },
    shrink(old, input) {
      corpus.hold(input);
      corpus.release(old);
    },
    sample: (sample, recording) =>
      triage.sample({ ...sample, seconds: earlierSeconds + sample.seconds }, recording),
    hits: triage.hits,
    added: corpus.added,
  };
}
