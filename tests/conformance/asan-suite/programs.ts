// Reads the RUN lines of AddressSanitizer's tests. A plain program is one file that is compiled once
// and run with no other file, shell feature or optional check.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export interface Run {
  name: string;
  args: string[];
  options: string[];
  isBug: boolean;
}

export interface Program {
  file: string;
  isCxx: boolean;
  flags: string[];
  runs: Run[];
}

const FOLDERS = ['.', 'Posix', 'Linux'];
const OTHER_PLATFORM =
  /^\/\/ *(XFAIL: \*|REQUIRES: (asan-dynamic-runtime|\(arm|powerpc|i386-target|shared_))/m;

// No test may listen beyond the loopback interface.
const LISTENS = /INADDR_ANY/;

const KEPT_FLAG =
  /^(-D\w+(=\w+)?|--?std=\S+|-xc|-f(no-)?(builtin\S*|exceptions|sized-deallocation|aligned-allocation)|-fsanitize-address-use-after-(scope|return=(always|runtime)))$/;
const DROPPED_FLAG =
  /^(-O\w?|-g\w*|-W\S+|-w|-l(m|rt|pthread)|-pthread|-fstack-protector|-fno-omit-frame-pointer|-mllvm|-asan-instrument-dynamic-allocas)$/;

// Both sanitizers honour the first kind of option. The second only changes the report, or repeats a
// default.
const KEPT_OPTION =
  /^(allocator_may_return_null|alloc_dealloc_mismatch|new_delete_type_mismatch|poison_array_cookie|detect_container_overflow|allow_user_poisoning|detect_leaks|malloc_fill_byte|max_malloc_fill_size|handle_(segv|sigbus|sigill|abort))=/;
const DROPPED_OPTION =
  /^((verbosity|fast_unwind_on_\w+|malloc_context_size|symbolize|print_\w+|redzone)=.*|(detect_stack_use_after_return|check_printf|use_sigaltstack|replace_str|intercept_\w+)=(1|true)|strict_string_checks=(0|false))$/;

function commandsOf(text: string): string[] {
  const lines = [...text.matchAll(/RUN:(.*)/g)].map(([, line]) => line.trim());
  const script = lines.join('\n').replaceAll('\\\n', ' ');
  return script.split(/\n|&&/).map((command) => command.trim());
}

function readBuild(command: string): Pick<Program, 'isCxx' | 'flags'> | undefined {
  const [compiler, ...words] = command.replace(/ 2>&1$/, '').split(/\s+/);
  const rest = words.filter((word) => !DROPPED_FLAG.test(word));
  const operands = rest.filter((word) => !KEPT_FLAG.test(word)).sort();
  if (!/^%clang(xx)?_asan$/.test(compiler) || operands.join(' ') !== '%s %t -o') return undefined;
  return { isCxx: compiler.includes('xx'), flags: rest.filter((word) => KEPT_FLAG.test(word)) };
}

function readRun(command: string): Omit<Run, 'name'> | undefined {
  const [, settings = '', not, words] =
    /^(?:%env_asan_opts=(\S*)\s+)?(not\s+)?%run\s+%t((?:\s+'?[\w.-]+'?)*?)\s*(?:2>&1|\||$)/.exec(
      command,
    ) ?? [];
  const options = settings.split(/[:,]/).filter((option) => option && !DROPPED_OPTION.test(option));
  if (words === undefined || !options.every((option) => KEPT_OPTION.test(option))) return undefined;
  return { args: words.match(/[\w.-]+/g) ?? [], options, isBug: !!not };
}

function programsIn(file: string, text: string): Program[] {
  const programs = new Map<string, Program>();
  const names = new Set<string>();
  let program: Program | undefined;
  for (const command of commandsOf(text)) {
    if (/%clang/.test(command)) {
      const build = readBuild(command);
      const key = build?.flags.join(' ');
      program = build && (programs.get(key) ?? { file, ...build, runs: [] });
      if (program) programs.set(key, program);
    }
    const run = program && readRun(command);
    if (!run) continue;
    const defines = program.flags.filter((flag) => flag.startsWith('-D'));
    const name = [file, ...defines, ...run.options, ...run.args].join(' ');
    if (!names.has(name)) program.runs.push({ name, ...run });
    names.add(name);
  }
  return [...programs.values()].filter(({ runs }) => runs.length > 0);
}

export const readPrograms = (suite: string): Program[] =>
  FOLDERS.flatMap((folder) => readdirSync(join(suite, folder)).map((name) => join(folder, name)))
    .filter((file) => /\.(c|cpp)$/.test(file))
    .sort()
    .flatMap((file) => {
      const text = readFileSync(join(suite, file), 'latin1');
      return OTHER_PLATFORM.test(text) || LISTENS.test(text) ? [] : programsIn(file, text);
    });
