// Shares the time among targets, in turns. Those that still make progress get more of it.

/**
 * A turn with a new edge or a new bug earns this many times the share of a target that finds
 * nothing more.
 */
const EAGER_SHARE = 8;
/** Each turn loads the corpus again, so turns grow with the time that has passed. */
const TURN = { leastSeconds: 1, firstSeconds: 10, mostSeconds: 300, partOfElapsed: 1 / 8, each: 8 };

export interface Turn {
  index: number;
  seconds: number;
}

export interface Schedule {
  /** Null when the time is up, or no target is left. */
  next(): Turn | null;
  record(index: number, seconds: number, madeProgress: boolean): void;
  /** The target gets no more turns. */
  retire(index: number): void;
}

export function createSchedule(targets: number, totalSeconds: number): Schedule {
  let waiting = Array.from({ length: targets }, (_, index) => ({ index, share: 1, debt: 0 }));
  let elapsed = 0;
  return {
    next() {
      const left = totalSeconds - elapsed;
      if (waiting.length === 0 || left <= 0) return null;
      const { index } = waiting.reduce((best, other) => (other.debt < best.debt ? other : best));
      const grown = Math.max(TURN.firstSeconds, (elapsed * TURN.partOfElapsed) / targets);
      const least = Math.min(TURN.leastSeconds, totalSeconds / targets);
      const fair = Math.max(least, totalSeconds / targets / TURN.each);
      const seconds = waiting.length === 1 ? left : Math.min(grown, fair, TURN.mostSeconds);
      return { index, seconds: left - seconds < least / 2 ? left : seconds };
    },
    record(index, seconds, madeProgress) {
      elapsed += seconds;
      const target = waiting.find((it) => it.index === index)!;
      target.share = madeProgress ? EAGER_SHARE : Math.max(target.share / 4, 1);
      target.debt += seconds / target.share;
    },
    retire(index) {
      waiting = waiting.filter((it) => it.index !== index);
    },
  };
}
