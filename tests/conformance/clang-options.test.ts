// Reads every option of clang's driver from its own table, and checks what cup-cc makes of it.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { dirname, join } from 'node:path';
import { UserError } from '../../driver/os/errors.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { inputsOf, parseArguments } from '../../driver/toolchain/arguments.js';
import { readArguments } from '../../driver/toolchain/clang-options.js';
import { stageOf } from '../../driver/toolchain/flag-stages.js';
import { scratchFolder } from '../scratch.js';

const cwd = scratchFolder();
const TABLE = 'clang/include/clang/Driver/Options.td';
/** cup-cc reads these itself, and they can equal its defaults. */
const DEFAULTS = /^-(fno-(pic|pie|PIC|PIE)|no-?pie|f(no-)?sanitize.*)$/;

function wordsOf({ Kind, NumArgs }, name) {
  // The table calls this a flag, and clang hands the word after it to the linker.
  if (name === '--entry') return [name, '1'];
  if (Kind.def === 'KIND_FLAG') return [name];
  if (Kind.def === 'KIND_MULTIARG') return [name, ...Array(NumArgs).fill('1')];
  if (Kind.def === 'KIND_JOINED_AND_SEPARATE') return [`${name}1`, '1'];
  return Kind.def.includes('SEPARATE') ? [name, '1'] : [`${name}1`];
}

/** Returns what is wrong with cup-cc's reading of an option, if anything. */
function faultOf(words) {
  try {
    const invocation = parseArguments([...words, 'a.c']);
    if (
      inputsOf(invocation)
        .map(({ path }) => path)
        .join() !== 'a.c'
    )
      return 'misread';
    const [{ flag }] = readArguments(words);
    const isLost = JSON.stringify(invocation) === JSON.stringify(parseArguments(['a.c']));
    return isLost && stageOf(flag) !== 'none' && !DEFAULTS.test(flag) ? 'dropped' : undefined;
  } catch (error) {
    return error instanceof UserError ? undefined : String(error);
  }
}

test('each option is read with its values, and is passed on, refused or listed as without effect', async () => {
  await unpackSource('llvm', cwd, [TABLE, 'llvm/include/llvm/Option/OptParser.td']);
  const tablegen = join(dirname(findLlvm().clang), 'llvm-tblgen');
  const { stdout } = await execa(tablegen, ['--dump-json', '-Illvm/include', TABLE], { cwd });
  const records = JSON.parse(stdout);
  const lines = records['!instanceof'].Option.map((name) => records[name])
    .filter(({ Visibility, Name }) => Name && Visibility.some(({ def }) => def === 'DefaultVis'))
    .flatMap((option) =>
      option.Prefixes.filter((prefix) => prefix !== '/').map((prefix) =>
        wordsOf(option, prefix + option.Name),
      ),
    );
  expect(lines.length).toBeGreaterThan(2500);
  expect(lines.filter(faultOf).map((words) => `${words.join(' ')}: ${faultOf(words)}`)).toEqual([]);
});
