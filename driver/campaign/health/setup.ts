// The warnings that are known before the first input runs.
import { readFileSync, statSync } from 'node:fs';
import { nearbyPath } from '../../os/files.js';
import { warnOfDisabledChecks } from '../../target/sanitizer-options.js';
import type { Target } from '../../target/target.js';
import { counted } from '../../text/numbers.js';
import { listSome, type Warnings } from './warning.js';

/** These variables of AFL++ and honggfuzz change what is tested. Each has what to do here instead. */
const FOREIGN_VARIABLES: [RegExp, string][] = [
  [/^AFL_(PRELOAD|TARGET_ENV)$/, 'Link the code in, or export the variables themselves'],
  [/^AFL_(CUSTOM_MUTATOR|PYTHON_MODULE|POST_)/, 'Define LLVMFuzzerCustomMutator'],
  [/^AFL_INPUT_LEN_(MAX|MIN)$/, 'Use --max-len, or have the harness return -1'],
  [/^AFL_HANG_TMOUT$/, 'Use --timeout'],
  [/^AFL_BENCH_UNTIL_CRASH$/, 'Use --stop-on-crash'],
  [/^AFL_(EXIT_ON_TIME|EXIT_WHEN_DONE|BENCH_JUST_ONE)$/, 'Use --time or --runs'],
  [/^AFL_CRASH_EXITCODE$/, 'Have the program call abort'],
  [/^(AFL_USE|HFUZZ_CC)_UBSAN$/, 'Use --ubsan, or build with -fsanitize=undefined'],
  [/^(AFL_USE|HFUZZ_CC)_(TSAN|CFISAN|RTSAN)$/, 'Run that sanitizer on the corpus separately'],
  [/^(AFL_USE|HFUZZ_CC)_MSAN$/, 'Give the sources, or a second build with --msan-binary'],
  [/^AFL_USE_LSAN$/, 'Set ASAN_OPTIONS=detect_leaks=1'],
  [
    /^AFL_(LLVM|GCC)_(ALLOWLIST|DENYLIST|BLOCKLIST|INSTRUMENT_FILE)$/,
    'Use -fsanitize-coverage-allowlist or -fsanitize-coverage-ignorelist',
  ],
  [/^AFL_TOKEN_FILE$/, 'Use --dict'],
  [
    /^(AFL_(HARDEN|NO_FORKSRV|ENTRYPOINT|EXITPOINT|INST_RATIO|PERSISTENT_RECORD|LLVM_INJECTIONS_\w+|FUZZER_LOOPCOUNT|(QEMU|FRIDA)_PERSISTENT_\w+)|HFUZZ_(RUN|BUILD)_ARGS|HFUZZ_INPUT)$/,
    "Unset it, and give cup-fuzz's own options",
  ],
];

export function warnOfVariables(environment: NodeJS.ProcessEnv): Warnings {
  const warnings: Warnings = {};
  for (const [name, value] of Object.entries(environment)) {
    const cure = value && FOREIGN_VARIABLES.find(([pattern]) => pattern.test(name))?.[1];
    if (cure) warnings[name] = `The variable ${name} is ignored. ${cure}.`;
  }
  return warnings;
}

export function warnOfAllocations({ binary, failAllocations }: Target): Warnings {
  return {
    allocations:
      failAllocations === true &&
      !readFileSync(binary).includes('CUP_FAIL_ALLOCATION') &&
      'No allocation is made to fail, since an older cup-fuzz built the target. Build it again.',
  };
}

export function warnOfChecks(target: Target): Warnings {
  const isHarness = target.inputMode === 'harness';
  return {
    ...Object.fromEntries(warnOfDisabledChecks(target).map((text) => [text, text])),
    leaks:
      isHarness &&
      target.sanitizer?.values.detect_leaks !== 0 &&
      !target.detectLeaks &&
      'The check for memory leaks is off. Turn it on with --detect-leaks, and suppress known leaks.',
    exits:
      isHarness &&
      target.detectExit === false &&
      'The check for exits is off. Turn it on with --detect-exit, and suppress known exits.',
  };
}

export function warnOfLengths(
  seedPaths: string[],
  dictionary: Uint8Array[],
  maxLength: number,
): Warnings {
  const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const cut = seedPaths.filter((path) => sizeOf(path) > maxLength);
  const longest = cut.reduce((most, path) => Math.max(most, sizeOf(path)), 0);
  const longWords = dictionary.filter(({ length }) => length > maxLength).length;
  const limit = counted(maxLength, 'byte');
  return {
    seeds:
      cut.length > 0 &&
      `${counted(cut.length, 'seed')} had to be cut to ${limit}: ${listSome(cut.map(nearbyPath))}. ` +
        `The longest has ${counted(longest, 'byte')}. Raise --max-len, up to 8 MiB.`,
    words:
      longWords > 0 &&
      `The dictionary has ${counted(longWords, 'word')} of more than ${limit}, which no input has ` +
        'room for. Raise --max-len.',
  };
}
