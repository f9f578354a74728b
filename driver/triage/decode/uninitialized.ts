// What a log's `uninitialized` record says of a use, beyond its stack and its origin.
import type { Log } from './log.js';

type Use = NonNullable<Log['uninitialized']>;

const USE = { argument: 1, buffer: 2, checked: 3 };
const POISONED_BY_PROGRAM = 3;

function describePlace({ use, call, argument, offset }: Use): string | undefined {
  const place = `argument ${argument + 1} of system call ${call}`;
  if (use === USE.argument) return `the value is ${place}`;
  if (use === USE.buffer) return `the value is byte ${offset} of the buffer in ${place}`;
  return use === USE.checked
    ? `the value is byte ${offset} of a range that the program checked`
    : undefined;
}

export function describeUse(use: Use): string | undefined {
  const marked = use.origin === POISONED_BY_PROGRAM && 'the program marked the memory as unwritten';
  return [describePlace(use), marked].filter(Boolean).join(', and ') || undefined;
}
