// The flags that choose sanitizers and coverage. CUP takes the place of the address and leak
// sanitizers, so clang's front end is told of those, and LLVM's passes for them never run.
import { existsSync } from 'node:fs';
import { UserError } from '../os/errors.js';
import { TRACKING_FLAGS, type Build } from './clang.js';

export interface Sanitizers {
  /** The program sees AddressSanitizer. The checks are the same either way. */
  address: boolean;
  leak: boolean;
  /** This is the second build, which tracks uninitialised memory and has no capabilities. */
  memory: boolean;
  /** `-fsanitize=fuzzer` or `fuzzer-no-link` is in force. */
  fuzzer: boolean;
  /** `-fno-sanitize-coverage` has turned the edge counters off. */
  withoutEdges: boolean;
  /** The flags that name files of code to leave unchecked. */
  ignoreLists: string[];
  /** The files that name the code to cover, and the code to leave without coverage. */
  coverageLists: Record<'allow' | 'ignore', string[]>;
}

export const noSanitizers = (): Sanitizers => ({
  address: false,
  leak: false,
  memory: false,
  fuzzer: false,
  withoutEdges: false,
  ignoreLists: [],
  coverageLists: { allow: [], ignore: [] },
});

export const buildOf = ({ memory }: Sanitizers): Build => (memory ? 'uninitialized' : 'fast');

export function refuseConflicts({ memory, address, leak }: Sanitizers): void {
  if (memory && (address || leak))
    throw new UserError(
      `-fsanitize=memory cannot be combined with -fsanitize=${address ? 'address' : 'leak'}. Make a build for each.`,
    );
}

// The runtime has handlers for these checks. Traps would do, but clang merges them and loses their lines.
const WITH_HANDLERS = ['-fno-sanitize-recover=all', '-fno-sanitize=vptr'];

const OWN_PASS =
  /^(k?cfi.*|kernel-.*|memtag.*|safe-stack|shadow-call-stack|scudo|numerical|realtime)$/;

const EDGE_COVERAGE = /^(edge|bb|func|inline-8bit-counters|trace-pc-guard|trace-pc)$/;

/** Returns the flags for clang's driver. */
function choose(sanitizers: Sanitizers, name: string, isOn: boolean): string[] {
  if (name === 'all' && !isOn)
    sanitizers.address = sanitizers.leak = sanitizers.memory = sanitizers.fuzzer = false;
  // Coverage calls into the executor, which leaves a program with a main to run as usual.
  if (name === 'fuzzer' || name === 'fuzzer-no-link') sanitizers.fuzzer = isOn;
  else if (name === 'address' || name === 'leak' || name === 'memory') sanitizers[name] = isOn;
  else if (!isOn) return [`-fno-sanitize=${name}`];
  else if (/^(thread|hwaddress|dataflow)$/.test(name))
    throw new UserError(`-fsanitize=${name} cannot be combined with CUP. Leave it out.`);
  else if (OWN_PASS.test(name))
    throw new UserError(
      `-fsanitize=${name} needs a pass or a runtime that CUP lacks. Leave it out.`,
    );
  else return [`-fsanitize=${name}`, ...WITH_HANDLERS];
  return [];
}

function existingList(flag: string, path: string): string {
  if (existsSync(path)) return path;
  throw new UserError(`${flag}: no such file. Check the path.`);
}

/** Returns the flags for clang's driver, or nothing if `flag` is not about sanitizers. */
export function readSanitizerFlag(sanitizers: Sanitizers, flag: string): string[] | undefined {
  const [, no, option, value = ''] = /^-f(no-)?sanitize([a-z-]*)(?:=(.*))?$/s.exec(flag) ?? [];
  const names = value.split(',');
  switch (option) {
    case '':
      return names.flatMap((name) => choose(sanitizers, name, !no));
    case '-ignorelist':
    case '-blacklist':
      if (no) sanitizers.ignoreLists = [];
      else sanitizers.ignoreLists.push(`-fsanitize-ignorelist=${existingList(flag, value)}`);
      return [];
    case '-coverage-allowlist':
    case '-coverage-whitelist':
    case '-coverage-ignorelist':
    case '-coverage-blacklist':
      sanitizers.coverageLists[/allow|white/.test(option) ? 'allow' : 'ignore'].push(
        existingList(flag, value),
      );
      return [];
    case '-coverage':
      if (names.some((name) => EDGE_COVERAGE.test(name))) sanitizers.withoutEdges = !!no;
      return [];
    default:
      return /^-(address|memory)/.test(option ?? '') ? [] : undefined;
  }
}

const toFrontEnd = (flags: string[]): string[] => flags.flatMap((flag) => ['-Xclang', flag]);

/** These go past clang's driver, which would add a runtime of its own. */
export function sanitizerFlags(sanitizers: Sanitizers): string[] {
  const { address, leak, memory, fuzzer, ignoreLists } = sanitizers;
  return [
    ...(memory ? TRACKING_FLAGS : []),
    ...(address ? ['-D__SANITIZE_ADDRESS__=1'] : []),
    ...toFrontEnd([
      ...(address ? ['-fsanitize=address'] : []),
      ...(leak ? ['-fsanitize=leak'] : []),
      // Without some coverage of its own, the front end drops no_sanitize("coverage").
      ...(fuzzer ? ['-fsanitize-coverage-type=3'] : []),
      ...ignoreLists,
    ]),
  ];
}
