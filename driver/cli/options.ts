// The options that several commands share.
import { Option, type Command } from 'commander';
import type { Options } from '../settings/plans.js';
import { TARGET_DEFAULTS } from '../target/request.js';
import { MAX_MEMORY_MB, integerBetween, parseDuration } from '../target/values.js';

/** What was typed, and nothing by default, so that the settings can fill the gaps. */
export interface Typed extends Options {
  operands: string[];
  config?: string;
  json?: boolean;
  out?: string;
}

/** With its opposite, so that a flag can override the settings either way. */
export function addSwitch(command: Command, flag: string, description: string): Command {
  const opposite = flag.startsWith('--no-') ? flag.replace('no-', '') : flag.replace('--', '--no-');
  return command.option(flag, description).addOption(new Option(opposite).hideHelp());
}

export function addTargetOptions(command: Command): Command {
  const { timeout, memoryLimit } = TARGET_DEFAULTS;
  command
    .option('--config <file>', 'the settings (default: cup-fuzz.yaml, if there is one)')
    .option('--timeout <time>', `limit for one input (default: ${timeout})`, parseDuration)
    .option(
      '--memory-limit <MB>',
      `limit for the target's memory; 0 for none (default: ${memoryLimit})`,
      integerBetween(0, MAX_MEMORY_MB),
    );
  addSwitch(command, '--no-detect-leaks', "do not report a harness's memory leaks");
  addSwitch(command, '--ubsan', 'also check for undefined behaviour');
  addSwitch(command, '--pty', 'type the input into a terminal, for a program that insists on one');
  return command.option('--json', 'print the result as one JSON object');
}

export function typedOptions(command: Command): object {
  const entries = Object.entries(command.opts());
  return Object.fromEntries(
    entries.filter(([name]) => command.getOptionValueSource(name) !== 'default'),
  );
}
