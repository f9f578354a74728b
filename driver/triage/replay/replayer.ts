// Replays an input under the tracer, and decodes its log into a bug.
import type { Bug } from '../bugs/bug.js';
import { givesUpForLackOfMemory } from '../bugs/giving-up.js';
import type { Decoder } from '../decode/decoder.js';
import { openRecorder, type RecorderOptions, type Recording, type Trial } from './recorder.js';

export interface Crash {
  bug: Bug;
  /** The end of what the target wrote to standard error. It may hold any character. */
  output: string;
  /** Null for a crash that could not be replayed. */
  log: string | null;
}

export type Replay = Crash | { bug: null; ending: string; output: string; allocations?: number };

/** Opening one costs nothing: the tracer, the decoder and the symboliser are loaded by the first crash. */
export interface Replayer extends Decoder {
  /** Whether the user has asked for allocations to fail. */
  readonly failsAllocations: boolean;
  /** Runs one input in a fresh process. */
  replay(trial: Trial): Promise<Replay>;
  /** Decodes a replay that was recorded elsewhere. */
  interpret(recording: Recording): Promise<Replay>;
}

export function openReplayer(options: RecorderOptions): Replayer {
  const recorder = openRecorder(options);
  let opened: Promise<Decoder> | undefined;
  let isClosed = false;

  function decoder(): Promise<Decoder> {
    if (isClosed) throw new Error('The replayer is closed.');
    return (opened ??= import('../decode/decoder.js').then((it) =>
      it.openDecoder(options.target.binary, options.target.modules),
    ));
  }

  async function interpret(recording: Recording): Promise<Replay> {
    if (recording.log === null) return { ...recording, bug: null };
    const bug = await (await decoder()).decode(recording.log, "The replay's log");
    if (!givesUpForLackOfMemory(bug)) return { ...recording, bug };
    return { bug: null, ending: 'gave up when an allocation failed', output: recording.output };
  }

  return {
    failsAllocations: options.target.failAllocations === true,
    replay: async (trial) => interpret(await recorder.record(trial)),
    interpret,
    decode: async (log, name) => (await decoder()).decode(log, name),
    decodeFrames: async (kind, frames) => (await decoder()).decodeFrames(kind, frames),
    async close() {
      isClosed = true;
      await recorder.close();
      await (await opened?.catch(() => null))?.close();
    },
  };
}
