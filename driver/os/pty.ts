// The terminal of a `--pty` target. runtime/terminal/terminal.h types the input into it.
import { createRequire } from 'node:module';
import { UserError } from './errors.js';

interface Binding {
  open(columns: number, rows: number): { master: number; slave: number };
}

const COLUMNS = 80;
const ROWS = 24;

// node-pty's classes start to read both ends at once, and would take the target's input.
function loadBinding(): Binding {
  try {
    const require = createRequire(import.meta.url);
    return require('@lydell/node-pty/requireBinary.js').requireBinary('pty.node');
  } catch (error) {
    throw new UserError(
      '--pty needs the optional package @lydell/node-pty. Install cup-fuzz again, without ' +
        `--omit=optional.\n${(error as Error).message.split('\n')[0]}`,
    );
  }
}

/** The descriptors of a new terminal's master and slave. The caller closes both. */
export function openTerminal(): [number, number] {
  const binding = loadBinding();
  try {
    const { master, slave } = binding.open(COLUMNS, ROWS);
    return [master, slave];
  } catch (error) {
    throw new UserError(`Cannot open a terminal: ${(error as Error).message} Is /dev/pts mounted?`);
  }
}

/** For a process that has the master as this descriptor. TERM is fixed, so that replays agree. */
export function terminalEnvironment(descriptor: number): Record<string, string> {
  return { CUP_TERMINAL: String(descriptor), TERM: 'xterm' };
}
