import { replayEnvironment, type Target } from '../fuzz/target.js';
import { openTriage, type Triage } from '../triage/index.js';

/** Triage that replays inputs under the same limits as the loop runs them. */
export function openReplays(target: Target): Triage {
  const { binary, args, inputMode, timeoutMs } = target;
  return openTriage({ binary, args, inputMode, timeoutMs, env: replayEnvironment(target) });
}
