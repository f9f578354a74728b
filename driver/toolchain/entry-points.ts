// The flags that give a fuzzing build the entry points of libFuzzer, AFL++ and honggfuzz.
// docs/harnesses.md describes them, and runtime/executor defines the functions.
import { projectPath } from '../os/project.js';
import type { Invocation } from './arguments.js';

/** An expression that calls a function without a header. The label keeps C++ from mangling it. */
function callOf(symbol: string, result = 'void', parameter = 'void', argument = ''): string {
  const name = `__cup_call${symbol}`;
  return `(__extension__({ extern ${result} ${name}(${parameter}) __asm__("${symbol}"); ${name}(${argument}); }))`;
}

const COVERAGE_CONTROLS = ['on', 'off', 'discard', 'skip'];

const AFL_MACROS: Record<string, string> = {
  __AFL_COMPILER: '1',
  __AFL_HAVE_MANUAL_CONTROL: '1',
  '__AFL_INIT()': callOf('__afl_manual_init'),
  '__AFL_LOOP(count)': callOf('__afl_persistent_loop', 'int', 'unsigned', 'count'),
  // Programs write these declarations with and without a semicolon after them.
  '__AFL_FUZZ_INIT()': 'struct __cup_afl_fuzz_init;',
  __AFL_FUZZ_TESTCASE_BUF: callOf('__cup_afl_buffer', 'unsigned char *'),
  __AFL_FUZZ_TESTCASE_LEN: callOf('__cup_afl_length', 'unsigned'),
  '__AFL_COVERAGE()': COVERAGE_CONTROLS.map(
    (name) => `void __afl_coverage_${name}(void) __asm__("__afl_coverage_${name}");`,
  ).join(' '),
  '__AFL_COVERAGE_START_OFF()': '__attribute__((weak)) int __afl_selective_coverage_start_off = 1;',
  ...Object.fromEntries(
    COVERAGE_CONTROLS.map((name) => [
      `__AFL_COVERAGE_${name.toUpperCase()}()`,
      callOf(`__afl_coverage_${name}`),
    ]),
  ),
};

export const entryPointFlags = (): string[] => [
  ...Object.entries(AFL_MACROS).map(([name, body]) => `-D${name}=${body}`),
  `-idirafter${projectPath('runtime/executor/include')}`,
];

/**
 * The executor's archive is not linked whole, so that it can tell from its own members which entry
 * points the target calls.
 */
export function executorLinkFlags({ prefersMain }: Invocation): string[] {
  // runtime/executor/hand_off.c reads this note, to start the driver.
  const note = JSON.stringify({ 'cup-fuzz': projectPath('bin/cup-fuzz') });
  return [
    '-Wl,--undefined=__cup_before_main',
    ...(prefersMain ? ['-Wl,--defsym=__cup_prefers_main=__cup_before_main'] : []),
    '-Xlinker',
    `--package-metadata=${note}`,
  ];
}
