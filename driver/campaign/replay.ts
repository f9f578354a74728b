import { replayEnvironment, type Target } from '../fuzz/target.js';
import { openTriage, type Triage } from '../triage/index.js';

/** Triage that replays inputs under the same limits as the loop runs them. */
export function openReplays(target: Target, moreEnv: Record<string, string> = {}): Triage {
  const { binary, args, inputMode, pty, timeoutMs } = target;
  const env = { ...replayEnvironment(target), ...moreEnv };
  return openTriage({ binary, args, inputMode, pty, timeoutMs, env });
}
