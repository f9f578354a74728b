/** Says how many of a task's steps are done. */
export type ReportProgress = (done: number, total: number) => void;

const TERMINAL_INTERVAL_MS = 200;
const PIPE_INTERVAL_MS = 10_000;
const CLEAR_LINE = '\r\x1b[K';

/**
 * Runs a slow task, showing on standard error that it is alive: one line that is rewritten on a
 * terminal, and a new line every ten seconds in a pipe.
 */
export async function withProgress<T>(
  label: string,
  task: (report: ReportProgress) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const terminal = stderr.isTTY && process.env.TERM !== 'dumb';
  const started = performance.now();
  const elapsed = (): string => `${Math.round((performance.now() - started) / 1000)} s`;
  // A line that wraps cannot be rewritten.
  const show = (text: string): boolean =>
    stderr.write(terminal ? CLEAR_LINE + text.slice(0, (stderr.columns || 80) - 1) : `${text}\n`);
  const finish = (outcome: string): boolean =>
    stderr.write(`${terminal ? CLEAR_LINE : ''}${label}: ${outcome}\n`);

  let steps = '';
  show(label);
  const timer = setInterval(
    () => show(`${label}: ${steps}${elapsed()}`),
    terminal ? TERMINAL_INTERVAL_MS : PIPE_INTERVAL_MS,
  );
  try {
    const result = await task((done, total) => (steps = `${done}/${total}, `));
    finish(`done in ${elapsed()}`);
    return result;
  } catch (error) {
    finish('failed');
    throw error;
  } finally {
    clearInterval(timer);
  }
}
