import { renameSync, rmSync } from 'node:fs';
import type { Bug } from './bug.js';
import type { Decoder } from './decode.js';
import { runTraced, type Target } from './tracer.js';

export { bugToJson } from './bug.js';
export type { Access, Bug, BugJson, Capability, Frame, Location, Sighting } from './bug.js';
export { renderReport, summarizeBug, type ReportContext } from './report.js';
export { printable, shellCommand } from './text.js';

export type TriageOptions = Target;

export type Replay = (
  | { reproduced: true; bug: Bug }
  | { reproduced: false; /** For example "exited with status 0". */ ending: string }
) & {
  /** The end of what the target wrote to standard error. It may hold any character. */
  output: string;
};

/** Opening is free: the tracer, the decoder and the symboliser are loaded by the first crash. */
export interface Triage {
  /** Runs one input in a fresh process. If it crashes or hangs, its log is saved at `logPath`. */
  replay(inputPath: string, logPath: string): Promise<Replay>;
  /** Decodes a saved log. The binary is only read for its symbols. */
  triageLog(logPath: string): Promise<Bug>;
  close(): Promise<void>;
}

export function openTriage(options: TriageOptions): Triage {
  let decoder: Promise<Decoder> | undefined;

  async function triageLog(logPath: string): Promise<Bug> {
    decoder ??= import('./decode.js').then(({ openDecoder }) => openDecoder(options.binary));
    return (await decoder).decode(logPath);
  }

  async function replay(inputPath: string, logPath: string): Promise<Replay> {
    // An older log at `logPath` stays whole until a new one is.
    const partial = `${logPath}.partial`;
    try {
      const { ending, output } = await runTraced(options, inputPath, partial);
      if (ending !== null) return { reproduced: false, ending, output };
      renameSync(partial, logPath);
      return { reproduced: true, bug: await triageLog(logPath), output };
    } finally {
      rmSync(partial, { force: true });
    }
  }

  return { replay, triageLog, close: async () => (await decoder?.catch(() => null))?.close() };
}
