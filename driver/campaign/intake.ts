// Takes in what loops yield, here or elsewhere: finds go to the corpus, and failures to triage.
import { readFileSync } from 'node:fs';
import { listInputs } from '../files.js';
import type { Recording } from '../triage/recorder.js';
import type { Harvest } from './jobs.js';
import { createKeeper } from './keeper.js';
import { createLedger } from './ledger.js';
import type { Sample } from './messages.js';
import type { Workshop } from './workshop.js';

/** The most of a corpus that is read in the search for a crash's earlier inputs. */
const SEQUENCE_CORPUS = 5000;

export interface IntakeOptions {
  workshop: Workshop;
  isHurried(): boolean;
  /** An input has joined the corpus. */
  onFind(input: Uint8Array): void;
  /** A sample has shown a bug that is to be fixed, new or known. */
  onCrash(): void;
}

export interface Intake extends Harvest {
  sample(sample: Sample, recording?: Recording): Promise<void>;
  /** How many more files the corpus has than before. */
  added(): number;
  /** Waits for all that has been taken in so far. */
  drain(): Promise<void>;
}

export function openIntake({ workshop, isHurried, onFind, onCrash }: IntakeOptions): Intake {
  const { folder, state, register, replayer } = workshop;
  const earlierSeconds = state.seconds;
  const keeper = createKeeper(folder);
  const readCorpus = (): Uint8Array[] =>
    listInputs(folder.corpora)
      .slice(0, SEQUENCE_CORPUS)
      .map((path) => readFileSync(path));
  const ledger = createLedger({ register, replayer, readCorpus, isHurried });
  let queue = Promise.resolve();

  /** Failures are dealt with in order, so that a signature is explained before it is counted. */
  function enqueue(task: () => void | Promise<void>): Promise<void> {
    const done = queue.then(task);
    queue = done.catch(() => {});
    return done;
  }

  return {
    find(input) {
      const isNew = keeper.hold(input);
      if (isNew) onFind(input);
      return isNew;
    },
    shrink(old, input) {
      keeper.hold(input);
      keeper.release(old);
    },
    sample: (sample, recording) =>
      enqueue(async () => {
        const seconds = earlierSeconds + sample.seconds;
        if (await ledger.examine({ ...sample, seconds }, recording)) onCrash();
      }),
    hits: (hits) => void enqueue(() => hits.forEach((count, key) => ledger.count(key, count))),
    added: keeper.added,
    drain: () => queue,
  };
}
