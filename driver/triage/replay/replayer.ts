// Replays an input under the tracer, and decodes its log into a bug.
import { isSecondBuild, type SecondBuild } from '../../target/second-build.js';
import type { Target } from '../../target/target.js';
import type { Bug } from '../bugs/bug.js';
import { givesUpForLackOfMemory } from '../bugs/giving-up.js';
import type { Decoder } from '../decode/decoder.js';
import { openRecorder, type RecorderOptions, type Recording, type Trial } from './recorder.js';
import { openUseFinder, type UseFinder } from './uses.js';

export interface Crash {
  bug: Bug;
  /** The end of what the target wrote to standard error. It may hold any character. */
  output: string;
  /** Null for a crash that could not be replayed. */
  log: string | null;
}

export type Replay = Crash | { bug: null; ending: string; output: string; allocations?: number };

/** Opening one costs nothing: the tracer, the decoder and the symboliser are loaded by the first crash. */
export interface PlainReplayer extends Decoder {
  /** Whether the user has asked for allocations to fail. */
  readonly failsAllocations: boolean;
  /** Runs one input in a fresh process. */
  replay(trial: Trial): Promise<Replay>;
  /** Decodes a replay that was recorded elsewhere. */
  interpret(recording: Recording): Promise<Replay>;
}

export interface Replayer extends PlainReplayer {
  /** Waits for the second build. It gives undefined if there is none. */
  useFinder(): Promise<UseFinder | undefined>;
}

export interface ReplayerOptions extends RecorderOptions {
  second?: SecondBuild;
}

function openPlainReplayer(options: RecorderOptions): PlainReplayer {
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

export function openReplayer({ second: planned, ...options }: ReplayerOptions): Replayer {
  const plain = openPlainReplayer(options);
  const fast = options.target;
  const open = (target: Target): PlainReplayer => openPlainReplayer({ ...options, target });
  let finder: UseFinder | undefined;
  let isOwnSecond: boolean | undefined;
  let isClosed = false;

  return {
    ...plain,
    async useFinder() {
      isOwnSecond ??= isSecondBuild(fast.binary);
      const second = isOwnSecond ? fast : await planned?.obtain();
      if (isClosed) throw new Error('The replayer is closed.');
      return (finder ??= second && openUseFinder({ fast, second, open }));
    },
    async close() {
      isClosed = true;
      await Promise.all([plain.close(), finder?.close()]);
    },
  };
}
