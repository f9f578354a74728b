// The coordinator's processor for its campaign's crash queue.
import type { ResultHandler } from '../campaign/result-handler.js';
import type { Connection } from './connection.js';
import { crashSchema } from './protocol.js';

export interface ReceiverOptions {
  connection: Connection;
  results: ResultHandler;
  run: string;
  /** The hash of the build that this run has for an input. */
  buildFor(input: Uint8Array): Promise<string>;
  elapsed(): number;
  onNotice(text: string): void;
  /** The campaign cannot go on. The job stays in the queue. */
  fail(error: unknown): void;
}

export function createCrashReceiver(options: ReceiverOptions): (data: unknown) => Promise<void> {
  const { connection, results, elapsed, onNotice, fail } = options;
  return async (data) => {
    const message = crashSchema.safeParse(data).data;
    if (!message) {
      onNotice('A crash from the cluster was malformed or too large, and was refused.');
      throw connection.reject('malformed');
    }
    const { sample, recording } = message;
    const seconds = message.run === options.run ? Math.min(message.seconds, elapsed()) : 0;
    // If the crash came from an earlier build, only its input is of use, and it is a bug only if it
    // still crashes.
    const taken = options
      .buildFor(sample.input)
      .then((build) =>
        message.binary === build
          ? results.sample({ ...sample, seconds }, recording)
          : results.sample({ ...sample, seconds, signature: -1, kind: 'signal', isNovel: true }),
      );
    await taken.catch((error: unknown) => {
      fail(error);
      throw error;
    });
  };
}
