// Waiting for the target, and ending the run.
#include "../process/resident.h"
#include "tracer.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#define MEMORY_CHECK_MS 30
#define REAP_MS 20

void (*on_answer)(const char *line), (*on_wake)(void);

static sigset_t wakeups;

// These signals are blocked, so that one that arrives just before the wait is not lost.
void block_wakeups(void) {
  sigemptyset(&wakeups);
  sigaddset(&wakeups, SIGCHLD);
  sigaddset(&wakeups, SIGIO);
  sigprocmask(SIG_BLOCK, &wakeups, NULL);
}

int64_t now(void) { return monotonic_milliseconds(); }

pid_t await_event(int64_t deadline, int *status) {
  for (int64_t left; (left = deadline - now()) > 0;) {
    pid_t pid = waitpid(-1, status, WNOHANG | __WALL);
    if (pid > 0) return pid;
    int cause =
        sigtimedwait(&wakeups, NULL, &(struct timespec){left / 1000, left % 1000 * 1000000});
    if (on_wake && cause != SIGCHLD) on_wake();
  }
  return 0;
}

static int64_t deadline_of(const struct run *run) {
  if (run->progress->is_initializing && run->limit_ms < CUP_START_LIMIT_MS)
    return run->started + CUP_START_LIMIT_MS;
  // The target can overwrite its progress, so a time that cannot be right is ignored.
  int64_t began = run->progress->last_input_began;
  return (began > run->started && began <= now() ? began : run->started) + run->limit_ms;
}

pid_t await_event_within_limits(struct run *run, int *status) {
  static int64_t next_check;
  for (;;) {
    if (now() >= next_check) {
      run->exceeded_memory_limit = is_over_memory_limit(run->target, run->memory_limit_mb);
      next_check = now() + MEMORY_CHECK_MS;
    }
    if (run->exceeded_memory_limit) return 0;
    int64_t deadline = deadline_of(run);
    if (now() >= deadline) {
      run->progress->expired = now();
      return 0;
    }
    pid_t pid = await_event(next_check < deadline ? next_check : deadline, status);
    if (pid) return pid;
  }
}

int is_fault(int signal) {
  return signal == SIGSEGV || signal == SIGBUS || signal == SIGILL || signal == SIGFPE ||
         signal == SIGABRT || signal == SIGTRAP;
}

static _Noreturn void answer(const char *line) {
  if (on_answer) on_answer(line);
  puts(line);
  exit(0);
}

void fail(const char *action, const char *object) {
  char line[8192];
  snprintf(line, sizeof line, "failed Cannot %s %s: %s", action, object, strerror(errno));
  answer(line);
}

void finish(const struct run *run, const char *outcome, int number) {
  // A target that is still there afterwards would make the server look through all of /proc.
  int status, is_there = !kill(-run->target, SIGKILL);
  for (int64_t deadline = now() + REAP_MS; is_there;) {
    pid_t pid = await_event(deadline, &status);
    is_there = pid && (pid != run->target || WIFSTOPPED(status));
  }
  char line[32];
  snprintf(line, sizeof line, "%s %d", outcome, number);
  answer(number < 0 ? outcome : line);
}

void finish_log(const struct run *run, struct json *log) {
  errno = -__cup_log_end(log);
  if (errno) fail("write", run->log);
  finish(run, "logged", -1);
}

void finish_with_status(const struct run *run, int status) {
  if (WIFEXITED(status)) finish(run, "exited", WEXITSTATUS(status));
  finish(run, "killed", WTERMSIG(status));
}
