// The `cup-fuzz` command. Exit status: 0 no bug, 1 bugs found, 2 could not do the job.
import { Command, CommanderError, Option } from 'commander';
import { readFileSync } from 'node:fs';
import { UserError } from '../errors.js';
import { projectPath } from '../project.js';
import { requireSupportedMachine, runDoctor, runSetup } from '../setup/index.js';
import { splitArguments } from './compiler-flags.js';
import { addCoverageOptions, coverageCommand } from './coverage.js';
import { addFuzzOptions, fuzzCommand } from './fuzz.js';
import { translateLibFuzzerFlags } from './libfuzzer-flags.js';
import { addMergeOptions, mergeCommand } from './merge.js';
import { tell } from './output.js';
import { addRunOptions, runCommand } from './run.js';
import { addTargetOptions } from './target.js';
import { FORMATS, triageCommand } from './triage.js';

const TARGET_USAGE =
  'SOURCES...|BINARY [FOLDERS...] [compiler flags] [options] [-- TARGET ARGS, @@]';
const TRY_HELP = 'Run cup-fuzz --help, or cup-fuzz COMMAND --help, for the usage.';

const TARGET_COMMANDS = ['fuzz', 'run', 'merge', 'coverage'];
const LIBFUZZER_HELP = "libFuzzer's flags, such as -max_total_time=60, are accepted as well.";

async function main(given: string[]): Promise<number> {
  const { argv, notes } = translateLibFuzzerFlags(given);
  for (const note of notes) tell(note);
  const { own, compilerFlags, targetArgs } = splitArguments(argv);
  const { version, description } = JSON.parse(readFileSync(projectPath('package.json'), 'utf8'));
  let status = 0;

  const program = new Command('cup-fuzz')
    .description(description)
    .version(version)
    .showHelpAfterError(TRY_HELP)
    .exitOverride()
    .hook('preAction', (_, command) => {
      const [stray] = [...compilerFlags, ...targetArgs];
      if (TARGET_COMMANDS.includes(command.name())) requireSupportedMachine();
      else if (stray) throw new UserError(`${command.name()} does not take ${stray}. ${TRY_HELP}`);
    });

  const fuzz = program.command('fuzz', { isDefault: true }).usage(TARGET_USAGE);
  addTargetOptions(addFuzzOptions(fuzz))
    .description('fuzz a harness or a program (the default command)')
    .action(async (operands: string[], options) => {
      status = await fuzzCommand({ ...options, operands, compilerFlags, targetArgs });
    });

  addTargetOptions(addRunOptions(program.command('run').usage(TARGET_USAGE)))
    .description('replay inputs, and report each bug once')
    .action(async (operands: string[], options) => {
      status = await runCommand({ ...options, operands, compilerFlags, targetArgs });
    });

  addTargetOptions(addMergeOptions(program.command('merge').usage(TARGET_USAGE)))
    .description('copy a minimal set of inputs that has all their coverage')
    .action(async (operands: string[], options) => {
      status = await mergeCommand({ ...options, operands, compilerFlags, targetArgs });
    });

  addTargetOptions(addCoverageOptions(program.command('coverage').usage(TARGET_USAGE)))
    .description('show the lines that a corpus reaches')
    .action(async (operands: string[], options) => {
      status = await coverageCommand({ ...options, operands, compilerFlags, targetArgs });
    });

  program
    .command('triage')
    .description("report a campaign folder's bugs")
    .argument('<dir>', 'the --out folder of a run')
    .addOption(new Option('--format <format>').choices(Object.keys(FORMATS)).default('text'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .action((directory: string, { format }) => {
      status = triageCommand(directory, format);
    });

  program
    .command('setup')
    .description('install the system packages, and build the instrumented libc')
    .action(() => runSetup());

  program
    .command('doctor')
    .description('check that this machine is ready')
    .action(async () => {
      status = (await runDoctor()) ? 0 : 2;
    });

  program.addHelpText('after', () => `\n${fuzz.helpInformation()}\n${LIBFUZZER_HELP}`);
  if (argv.length === 0) program.help({ error: true });
  await program.parseAsync(own, { from: 'user' });
  return status;
}

function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof UserError) tell(`cup-fuzz: ${error.message}`);
  else tell(`cup-fuzz: internal error: ${error instanceof Error ? error.stack : error}`);
  return 2;
}

// A reader that has gone, as in `cup-fuzz ... | head`, is no reason to lose a run.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
// Node's own status for this is 1, which would read as "bugs found".
process.on('uncaughtException', (error) => process.exit(explain(error)));
process.exitCode = await main(process.argv.slice(2)).catch(explain);
