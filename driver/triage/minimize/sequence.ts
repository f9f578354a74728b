// Finds the earlier inputs that a crash needs, if its own input does not reproduce it.
import type { Case } from '../replay/recorder.js';

/** Tries a case. Gives what it showed, or null if it did not crash as the original did. */
export type Attempt<Outcome> = (candidate: Case) => Promise<Outcome | null>;

/** The input is first replayed alone this many more times, in case the crash is flaky. */
const RETRIES = 8;
const CORPUS_SINGLES = 200;

/**
 * `history` is what the process ran just before the input. State that is older than that was often
 * set by an input with coverage of its own, and so by one like those in `corpus`.
 */
export async function findSequence<Outcome>(
  input: Uint8Array,
  history: Uint8Array[],
  corpus: () => Uint8Array[],
  attempt: Attempt<Outcome>,
): Promise<(Case & { outcome: Outcome }) | null> {
  function* candidates(): Generator<Uint8Array[]> {
    for (let retry = 0; retry < RETRIES; retry++) yield [];
    if (history.length === 0) return;
    // An input often trips over the state that one like itself has left.
    yield [input];
    // Short suffixes of the history come first, because they are quicker to replay and minimise.
    for (let length = 1; length < history.length; length *= 8) yield history.slice(-length);
    yield history;
    const entries = corpus();
    yield [...entries, ...history];
    for (const entry of entries.slice(-CORPUS_SINGLES).reverse()) yield [entry];
  }

  for (const earlier of candidates()) {
    const outcome = await attempt({ input, earlier });
    if (outcome) return { input, earlier, outcome };
  }
  return null;
}
