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

export interface ResultHandlerOptions {
  session: Session;
  isHurried(): boolean;
  /** An input has joined the corpus. */
  onFind(input: Uint8Array): void;
  /** A sample has shown a bug, new or known, that is neither fixed nor suppressed. */
  onCrash(): void;
}

export interface ResultHandler extends ResultSink {
  sample(sample: Sample, recording?: Recording): Promise<void>;
  /** How many more files the corpus has than before. */
  added(): number;
  /** Waits for all that has been taken in so far. */
  drain(): Promise<void>;
}

export function createResultHandler({
  session,
  isHurried,
  onFind,
  onCrash,
}: ResultHandlerOptions): ResultHandler {
  const { folder, state, bugStore, replayer } = session;
  const earlierSeconds = state.seconds;
  const corpus = openCorpusStore(folder);
  const readCorpus = (): Uint8Array[] =>
    listInputs(folder.corpora)
      .slice(0, SEQUENCE_CORPUS)
      .map((path) => readFileSync(path));
  const deduplicator = createCrashDeduplicator({ bugStore, replayer, readCorpus, isHurried });
  // Failures are dealt with in order, so that a signature is explained before it is counted.
  const enqueue = pLimit(1);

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
      enqueue(async () => {
        const seconds = earlierSeconds + sample.seconds;
        if (await deduplicator.examine({ ...sample, seconds }, recording)) onCrash();
      }),
    hits: (hits) =>
      void enqueue(() => hits.forEach((count, key) => deduplicator.count(key, count))),
    added: corpus.added,
    drain: () => enqueue(() => {}),
  };
}
