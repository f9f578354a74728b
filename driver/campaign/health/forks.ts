// Tells why inputs have cost a fork each, where a restore would have been many times faster.
import type { InputCounts } from '../../fuzz/executor/counts.js';
import { FORK_REASONS, type ForkReason } from '../../fuzz/executor/protocol.js';
import { grouped } from '../../text/numbers.js';
import type { Warnings } from './warning.js';

/** A fork costs about as much as fifty restored runs, so a small part of them is worth telling. */
const NOTABLE = { forks: 100, part: 1 / 100 };

const CAUSES: Record<ForkReason, string> = {
  thread: 'the target uses threads',
  process: 'the target starts another process',
  library: 'the target loads a library',
  mapping: 'the target changes memory that was mapped before the input, or maps very many pieces',
  descriptor: 'the target uses a descriptor above 63, or an unusual fcntl',
  signal: 'a signal was still pending',
  timer: 'the target sets a timer',
  directory: 'the target changes its working directory',
  call: 'the target makes the system call with the number',
  fault: 'a crash was not caught by a check, and may have damaged the process',
  terminal: 'the target runs in a terminal',
  size: 'the target holds too much memory before its first input',
  system: 'this system does not tell which pages a process has written',
};

export function warnOfForks({ ran, forks, refusedCall }: InputCounts): Warnings {
  const total = forks.reduce((sum, count) => sum + count, 0);
  if (total < NOTABLE.forks || total < NOTABLE.part * ran) return { forks: false };
  const causes = FORK_REASONS.map((reason, index) => ({ reason, count: forks[index] ?? 0 }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count)
    .map(({ reason, count }) => {
      const cause = reason === 'call' ? `${CAUSES.call} ${refusedCall}` : CAUSES[reason];
      return count === total ? `because ${cause}` : `${grouped(count)} because ${cause}`;
    });
  return {
    forks:
      `${grouped(total)} of ${grouped(ran)} inputs took a fork in place of a restore, which is ` +
      `many times faster: ${causes.join(', and ')}.`,
  };
}
