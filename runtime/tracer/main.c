#include "../terminal/terminal.h"
#include "tracer.h"
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

// Processes that the target starts are traced too, so that all of them die with the tracer.
#define TRACE_OPTIONS                                                                              \
  (PTRACE_O_EXITKILL | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK)

static struct terminal terminal;

struct launch {
  int *channel, input, error;
  char **command;
};

// Waits until it is traced, if it can be, then becomes the program. Sends back errno if it cannot.
// Until then it shares the tracer's memory, since copying that is much of what a replay costs.
static int become_target(void *argument) {
  const struct launch *launch = argument;
  int channel = launch->channel[1];
  char **command = launch->command, go;
  close(launch->channel[0]);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (read(channel, &go, 1) != 1) _exit(127);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  dup2(launch->input, STDIN_FILENO);
  dup2(launch->error, STDERR_FILENO);
  // Containers often refuse this. Addresses then vary between replays, and verdicts do not.
  personality(ADDR_NO_RANDOMIZE);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
  if (terminal.master) use_terminal(&terminal);
  execv(command[0], command);
  int error = errno;
  send(channel, &error, sizeof error, 0);
  _exit(127);
}

static volatile struct cup_progress *new_progress(void) {
  static struct cup_progress unshared;
  static volatile struct cup_progress *progress;
  if (!progress) progress = map_progress(getenv("CUP_PROGRESS"));
  if (!progress) progress = &unshared;
  *progress = (struct cup_progress){0};
  return progress;
}

void trace(const char *log, int64_t milliseconds, char **command, int input, int error_file) {
  const char *limit = getenv("CUP_MEMORY_LIMIT_MB");
  struct run run = {
      .log = log, .memory_limit_mb = limit ? atoll(limit) : 0, .progress = new_progress()};
  unlink(run.log);

  int has_breakpoints = load_breakpoints();
  if (!adopt_terminal(&terminal)) fail("use", "the terminal");

  int channel[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel)) fail("start", command[0]);
  static _Alignas(16) char stack[1 << 16];
  struct launch launch = {channel, input, error_file, command};
  run.target = clone(become_target, stack + sizeof stack, CLONE_VM | SIGCHLD, &launch);
  if (run.target < 0) fail("start", command[0]);
  close(channel[1]);

  setpgid(run.target, run.target);
  if (terminal.master) tcsetpgrp(terminal.slave, run.target);
  long options = TRACE_OPTIONS | (has_breakpoints ? PTRACE_O_TRACEEXEC : 0);
  char traced = ptrace(PTRACE_SEIZE, run.target, 0, options) == 0;
  if (has_breakpoints && !traced) fail("measure coverage", "without ptrace");
  if (traced) {
    unsetenv("CUP_LOG");
  } else {
    setenv("CUP_LOG", run.log, 1);
  }
  int error;
  if (write(channel[0], &traced, 1) != 1) fail("start", command[0]);
  ssize_t got = read(channel[0], &error, sizeof error);
  close(channel[0]);
  if (got == sizeof error) {
    errno = error;
    fail("run", command[0]);
  }

  if (terminal.master && start_terminal_writer(&terminal, input, run.target) < 0)
    fail("type into", "the terminal");

  run.started = now();
  run.limit_ms = milliseconds;
  if (traced) watch_traced(&run);
  watch_untraced(&run);
}

int main(int argc, char **argv) {
  block_wakeups();
  if (argc == 2 && !strcmp(argv[1], "--serve")) serve();
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (argc >= 4 && atoll(argv[2]) > 0)
    trace(argv[1], atoll(argv[2]), argv + 3, STDIN_FILENO, STDERR_FILENO);
  fputs("usage: cup-tracer LOG MILLISECONDS PROGRAM [ARGUMENT...]\n", stderr);
  return 2;
}
