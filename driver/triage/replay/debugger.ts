// Runs a target under gdb, up to its fault and into the user's frame.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../os/errors.js';
import { projectPath } from '../../os/project.js';
import { findOnPath, installCommand } from '../../setup/tools.js';
import { argumentsFor, replayEnvironment, type Target } from '../../target/target.js';
import { openView } from '../../target/view.js';
import { shellCommand } from '../../text/escape.js';
import type { Bug } from '../bugs/bug.js';
import { packSequence } from './tracer.js';

export function findGdb(): string {
  const [gdb] = findOnPath('gdb');
  if (gdb) return gdb;
  throw new UserError(`--gdb needs gdb. Install it with:\n  ${installCommand(['gdb'])}`);
}

// Targets are not relocated, so the replay's addresses hold under gdb too.
function climbCommands({ stack, kind }: Bug): string[] {
  const depth = stack.findIndex(({ user }) => user);
  if (depth < 0 || kind === 'memory-leak') return [];
  const { address } = stack[depth];
  const inlined = stack.slice(0, depth).filter((frame) => frame.address === address);
  return [`cup-go-up-to ${address}`, ...inlined.map(() => 'up-silently'), 'frame'];
}

export interface Debugging {
  target: Target;
  /** The path of the input. */
  input: string;
  earlier: Uint8Array[];
  /** What its replay showed. */
  bug: Bug | null;
  scratch: string;
}

export async function debug({ input, earlier, bug, scratch, ...given }: Debugging): Promise<void> {
  const { target, cwd, env: viewVariables } = openView(given.target, scratch);
  // gdb starts the target through a shell, with one line of arguments. Ours need no quotes there.
  copyFileSync(input, join(cwd, 'crash-input'));
  const redirection = target.inputMode === 'stdin' ? ' < crash-input' : '';
  if (earlier.length > 0) writeFileSync(join(scratch, 'sequence'), packSequence(earlier));
  const commands = [
    `set args ${shellCommand(argumentsFor(target, 'crash-input'))}${redirection}`,
    'cup-run',
    ...(bug ? climbCommands(bug) : []),
    'echo Use `cup-pointer EXPRESSION` to see the object and the real address of a pointer.\\n',
  ];
  const args = [
    ...[
      '--quiet',
      '-iex',
      'set pagination off',
      '-iex',
      'set width 0',
      '-iex',
      'set debuginfod enabled off',
    ],
    '-x',
    projectPath('runtime/gdb/cup.gdb'),
    ...commands.flatMap((command) => ['-ex', command]),
    target.binary,
  ];
  const env = {
    ...process.env,
    ...viewVariables,
    ...replayEnvironment(target),
    ...(earlier.length > 0 && { CUP_SEQUENCE: join(scratch, 'sequence') }),
    ...(bug?.failedAllocation && { CUP_FAIL_ALLOCATION: String(bug.failedAllocation.number) }),
    // The arguments are quoted for bash.
    SHELL: findOnPath('bash')[0] ?? '/bin/sh',
  };
  await once(spawn(findGdb(), args, { cwd, env, stdio: 'inherit' }), 'exit');
}
