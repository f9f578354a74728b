// Reads what the projects' test runners print.

export type Status = 'passed' | 'failed' | 'skipped';

export interface Result {
  name: string;
  status: Status;
  /** What the runner printed about this test. */
  output: string;
}

interface Format {
  /** Matches the line that gives a test's `name` and `verdict`. */
  line: RegExp;
  passed: RegExp;
  skipped: RegExp;
  /** Where a test's output is: before its line, after it, or in a later section with its name. */
  output: 'before' | 'after' | 'section';
}

const FORMATS = {
  automake: {
    // The sections of test-suite.log repeat the lines as underlined titles.
    line: /^(?<verdict>X?PASS|X?FAIL|SKIP|ERROR): (?<name>\S+)$(?!\n=+\n\n)/gm,
    passed: /^(PASS|XFAIL)$/,
    skipped: /^SKIP$/,
    output: 'section',
  },
  ctest: {
    line: /^ *\d+\/\d+ Test +#\d+: (?<name>.+?) \.*(?: +|\*\*\*)(?<verdict>[A-Z].*?) +[\d.]+ sec$/gm,
    passed: /^Passed$/,
    skipped: /^(Skipped|Not Run \(Disabled\))$/,
    output: 'after',
  },
  googletest: {
    line: /\[ +(?<verdict>OK|FAILED|SKIPPED) +\] (?<name>[^\s,]+).* \(\d+ ms\)$/gm,
    passed: /^OK$/,
    skipped: /^SKIPPED$/,
    output: 'before',
  },
  meson: {
    line: /^ *\d+\/\d+ (?<name>.+?) +(?<verdict>[A-Z]{2,}) +[\d.]+s/gm,
    passed: /^(OK|EXPECTEDFAIL)$/,
    skipped: /^SKIP$/,
    output: 'after',
  },
  tap: {
    line: /^(?=(?<verdict>not ok|ok.*# SKIP|ok))(?:not )?ok \d+ - (?<name>\S+)/gm,
    passed: /^ok$/,
    skipped: /# SKIP$/,
    output: 'after',
  },
} satisfies Record<string, Format>;

/** With `status`, the whole command is one test, which its exit status decides. */
export type Runner = keyof typeof FORMATS | 'status';

function section(log: string, name: string): string {
  const sections = log.split(/^(?=[A-Z]+: \S+\n=+\n\n)/m).slice(1);
  return sections.find((text) => text.split('\n', 1)[0].endsWith(`: ${name}`)) ?? '';
}

export function readResults(runner: Runner, log: string, succeeded: boolean): Result[] {
  if (runner === 'status')
    return [{ name: 'all', status: succeeded ? 'passed' : 'failed', output: log }];
  const format: Format = FORMATS[runner];
  const lines = [...log.matchAll(format.line)];
  const results = new Map<string, Result>();
  lines.forEach((line, index) => {
    const { name, verdict } = line.groups!;
    // Some runners list the failures again at the end.
    if (results.get(name)?.status === 'failed') return;
    let status: Status = 'failed';
    if (format.passed.test(verdict)) status = 'passed';
    if (format.skipped.test(verdict)) status = 'skipped';
    let output = log.slice(line.index, lines[index + 1]?.index);
    if (format.output === 'before') output = log.slice(lines[index - 1]?.index, line.index);
    if (format.output === 'section' && status === 'failed') output = section(log, name);
    results.set(name, { name, status, output });
  });
  return [...results.values()];
}
