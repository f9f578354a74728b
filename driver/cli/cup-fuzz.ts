// The `cup-fuzz` command. Exit status: 0 no bug, 1 bugs found, 2 could not do the job.
import { Command, CommanderError, Option } from 'commander';
import { existsSync } from 'node:fs';
import { hideClusterVariable, withoutPasswords } from '../cluster/address.js';
import { requireSupportedMachine, runDoctor, runSetup } from '../operations/setup.js';
import { UserError } from '../os/errors.js';
import { readPackage } from '../os/project.js';
import { FORMATS } from '../report/formats/index.js';
import { SETTINGS_FILES } from '../settings/plans.js';
import { optionsIn } from '../target/options.js';
import { MAX_JOBS, collect, integerBetween, parseDuration } from '../target/values.js';
import { AS_LIBFUZZER, runAsLibFuzzer } from './as-libfuzzer.js';
import { splitArguments } from './compiler-flags.js';
import { addFuzzOptions, fuzzCommand } from './fuzz.js';
import { translateLibFuzzerFlags } from './libfuzzer-flags.js';
import { addFlags, addTargetOptions, typedOptions, type Typed } from './options.js';
import { tell } from './output.js';
import { catchSignals } from './signals.js';

const TARGET = 'SOURCES...|BINARY|NAME';
const REST = '[compiler flags] [options] [-- TARGET ARGS, @@]';
const TRY_HELP = 'Run cup-fuzz --help, or cup-fuzz COMMAND --help, for the usage.';
const LIBFUZZER_HELP = "libFuzzer's flags, such as -max_total_time=60, are accepted as well.";
const INPUT = ['--input <path>', 'a file, or a folder of them; may be repeated'] as const;

async function main(given: string[]): Promise<number> {
  if (given[0] === AS_LIBFUZZER) return runAsLibFuzzer(given.slice(1), main);
  const { argv, notes } = translateLibFuzzerFlags(given);
  for (const note of notes) tell(note);
  const { own, compilerFlags, targetArgs } = splitArguments(argv);
  const { version, description } = readPackage();
  let status = 0;

  const program = new Command('cup-fuzz')
    .description(description)
    .version(version)
    .showHelpAfterError(TRY_HELP)
    .configureOutput({ outputError: (text) => tell(withoutPasswords(text.trimEnd())) })
    .exitOverride();

  /** Each command's code is loaded only when it runs. */
  function define(
    name: string,
    about: string,
    usage: string,
    run: (typed: Typed) => Promise<number>,
  ): Command {
    const command = program.command(name, { isDefault: name === 'fuzz' }).description(about);
    if (usage !== '[options]') command.usage(usage).argument('[operands...]');
    return command.action(async () => {
      const [stray] = usage.includes('compiler flags') ? [] : [...compilerFlags, ...targetArgs];
      if (stray) throw new UserError(`${name} does not take ${stray}. ${TRY_HELP}`);
      status = await run({
        ...typedOptions(command),
        operands: command.args,
        compilerFlags,
        targetArgs,
      });
    });
  }

  const onTarget: typeof define = (name, about, usage, run) =>
    addTargetOptions(
      define(name, about, `${usage} ${REST}`, (typed) => {
        if (name !== 'triage') requireSupportedMachine();
        return run(typed);
      }),
    );

  const fuzz = addFuzzOptions(
    onTarget(
      'fuzz',
      'fuzz a target, or all in cup-fuzz.yaml (the default command)',
      `[${TARGET}] [FOLDERS...]`,
      fuzzCommand,
    ),
  );

  onTarget(
    'run',
    'replay inputs, and report each bug once',
    `${TARGET} [INPUTS...]`,
    async (typed) => (await import('./run.js')).runCommand(typed),
  )
    .option(...INPUT, collect)
    .option('--after <dir>', "first run this folder's inputs, in the same process")
    .option('--gdb', 'stop at the fault in gdb');

  const triage = onTarget(
    'triage',
    "report the bugs of a campaign, of another fuzzer's crashes or of logs",
    `DIR [${TARGET}]`,
    async (typed) => (await import('./triage.js')).triageCommand(typed),
  )
    .addOption(new Option('--format <format>').choices(Object.keys(FORMATS)).default('text'))
    .option('--recheck', 'build the target and replay the bugs (default: if it has changed)')
    .option('--no-recheck', 'run nothing')
    .option('--out <dir>', "the campaign folder that gets another fuzzer's crashes");
  addFlags(
    triage,
    optionsIn('run').filter(({ name }) => name === 'minimize'),
  );

  onTarget(
    'minimize',
    "make a crashing input, or each of a campaign's, as small as it can be",
    `${TARGET}|DIR`,
    async (typed) => (await import('./minimize.js')).minimizeCommand(typed),
  )
    .option(...INPUT, collect)
    .option('--out <file>', 'gets the result (default: the input with .min added)')
    .option('--artifact-prefix <prefix>', 'name the result PREFIXminimized-from-<SHA-1>')
    .option('--time <time>', 'limit for each bug (default: 5m)', parseDuration)
    .option('--runs <n>', 'limit on the replays for each bug', integerBetween(1));

  onTarget(
    'merge',
    'copy a minimal set of inputs that has all their coverage',
    `${TARGET} [FOLDERS...]`,
    async (typed) => (await import('./merge.js')).mergeCommand(typed),
  )
    .option('--corpus <dir>', 'inputs to choose from, only read; may be repeated', collect)
    .option('--out <dir>', 'gets the chosen inputs (default: the first folder named)');

  onTarget(
    'coverage',
    'show the lines that a corpus reaches',
    `${TARGET} [FOLDERS...]`,
    async (typed) => (await import('./coverage.js')).coverageCommand(typed),
  )
    .option('--corpus <dir>', 'inputs; may be repeated (default: cup-out/<target>)', collect)
    .option('--lcov <file>', 'write an lcov tracefile')
    .option('--html <file>', 'write one page, with the sources');

  define('status', 'show how a campaign is doing', '[DIR] [options]', async (typed) =>
    (await import('./status.js')).statusCommand(typed),
  )
    .option('--config <file>', 'the settings (default: cup-fuzz.yaml, if there is one)')
    .option('--json', 'print the result as one JSON object');

  define('init', 'write cup-fuzz.yaml', '[SOURCES...] [compiler flags]', async (typed) =>
    (await import('./init.js')).initCommand(typed),
  );

  define(
    'worker',
    "fuzz for a cluster's campaigns, running the binaries that they send",
    '[options]',
    async (typed) => (await import('./worker.js')).workerCommand(typed),
  )
    .option(
      '--cluster [url]',
      'the Redis server, as redis://... or rediss://... (default: $CUP_CLUSTER)',
    )
    .option(
      '--jobs <n>',
      'how many loops run side by side (default: 1)',
      integerBetween(1, MAX_JOBS),
    )
    .option('--out <dir>', 'holds binaries and undelivered finds (default: in the cache)')
    .option('--time <time>', 'leave after this long', parseDuration);

  define('setup', 'install the system packages, and build the instrumented libc', '[options]', () =>
    runSetup().then(() => 0),
  );
  define('doctor', 'check that this machine is ready', '[options]', async () =>
    (await runDoctor()) ? 0 : 2,
  );

  program.addHelpText('after', () => `\n${fuzz.helpInformation()}\n${LIBFUZZER_HELP}`);
  if (argv.length === 0 && !SETTINGS_FILES.some((name) => existsSync(name)))
    program.help({ error: true });
  await program.parseAsync(own, { from: 'user' });
  return status;
}

function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const unexpected = `internal error: ${error instanceof Error ? error.stack : error}`;
  tell(`cup-fuzz: ${withoutPasswords(error instanceof UserError ? error.message : unexpected)}`);
  return 2;
}

// A run goes on when the reader of its output has gone, as in `cup-fuzz ... | head`.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
// Node's own status for this is 1, which would read as "bugs found".
process.on('uncaughtException', (error) => process.exit(explain(error)));
catchSignals();
hideClusterVariable();
process.exitCode = await main(process.argv.slice(2)).catch(explain);
