import type { Bug } from './bug.js';

export { bugToJson } from './bug.js';
export type { Access, Bug, BugJson, Capability, Frame, Location, Sighting } from './bug.js';

export interface TriageOptions {
  binary: string;
  /** The target's arguments. In `file` mode, `@@` stands for the input's path. */
  args?: string[];
  inputMode: 'harness' | 'stdin' | 'file';
  /** A replay that runs longer is a `timeout`. */
  timeoutMs: number;
  /** Added to this process's environment. */
  env?: Record<string, string>;
  /** The target's working directory. */
  cwd?: string;
}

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

export interface ReportContext {
  input?: string;
  /** The words of the command that reproduces the bug. The report quotes them for a shell. */
  command?: string[];
  hits?: number;
}

export declare function openTriage(options: TriageOptions): Triage;

/** The report for a terminal or a text file. It ends in a newline, and holds no escapes. */
export declare function renderReport(bug: Bug, context?: ReportContext): string;

/** One line: the kind, the access and the place. */
export declare function summarizeBug(bug: Bug): string;
