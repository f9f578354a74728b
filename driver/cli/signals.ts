// Ctrl-C, SIGTERM and SIGHUP. They end a command at once, unless it can end in good order.

/** npm passes on a Ctrl-C that the terminal has already delivered. */
const REPEATED_SIGNAL_MS = 500;

let onFirst: (() => void) | undefined;

export function catchSignals(): void {
  let firstAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      firstAt ??= performance.now();
      if (!onFirst || performance.now() - firstAt > REPEATED_SIGNAL_MS) process.exit(2);
      onFirst();
    });
  }
}

/** From now on, the first signal only calls `stop`. A later signal ends the process at once. */
export function stopGently(stop: () => void): void {
  onFirst = stop;
}

/** Ignores Ctrl-C, for the sake of a child that shares the terminal and has its own use for it. */
export function leaveCtrlC(): void {
  process.removeAllListeners('SIGINT').on('SIGINT', () => {});
}
