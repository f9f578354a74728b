// The options that several commands share.
import { Option, type Command } from 'commander';
import type { Options } from '../settings/plans.js';
import { optionsIn, type Option as TableOption } from '../target/options.js';

/** This holds only what was typed, and no defaults, so that the settings can fill the gaps. */
export interface Typed extends Options {
  operands: string[];
  config?: string;
  json?: boolean;
  out?: string;
}

function addFlag(command: Command, option: TableOption): void {
  const { flag, type, about, default: usual, otherwise } = option;
  if (type.argument) {
    const shown = otherwise ?? (typeof usual === 'number' ? usual : undefined);
    const note = type.form === 'paths' ? '; may be repeated' : shown ? ` (default: ${shown})` : '';
    return void command.option(
      `${flag} <${type.argument.name}>`,
      about + note,
      type.argument.parse,
    );
  }
  // Both forms of a switch exist, so that a flag can override the settings either way. The help
  // shows the one that departs from the default.
  const negated = flag.replace('--', '--no-');
  const isOn = usual ?? otherwise === 'on';
  command
    .option(isOn ? negated : flag, isOn ? `do not ${about}` : about)
    .addOption(new Option(isOn ? flag : negated).hideHelp());
}

export function addFlags(command: Command, options: TableOption[]): Command {
  for (const option of options) addFlag(command, option);
  return command;
}

export function addTargetOptions(command: Command): Command {
  command.option('--config <file>', 'the settings (default: cup-fuzz.yaml, if there is one)');
  return addFlags(command, optionsIn('build', 'target')).option(
    '--json',
    'print the result as one JSON object',
  );
}

export function typedOptions(command: Command): object {
  const entries = Object.entries(command.opts());
  return Object.fromEntries(
    entries.filter(([name]) => command.getOptionValueSource(name) !== 'default'),
  );
}
