// Where ptrace is forbidden, the target's handler writes the log and the tracer only enforces the
// limits.
#include "tracer.h"
#include <sys/wait.h>
#include <unistd.h>

#define HANDLER_WAIT_MS 2000

void watch_untraced(struct run *run) {
  int status;
  // With --serve, the wait also reports the orphans that the tracer has adopted.
  pid_t ended;
  while ((ended = await_event_within_limits(run, &status)) && ended != run->target) continue;
  int timed_out = !ended;
  if (timed_out) {
    int value = run->exceeded_memory_limit ? CUP_LOG_MEMORY_VALUE : CUP_LOG_TIMEOUT_VALUE;
    sigqueue(run->target, SIGABRT, (union sigval){.sival_int = value});
    int64_t deadline = now() + HANDLER_WAIT_MS;
    while ((ended = await_event(deadline, &status)) && ended != run->target) continue;
  }
  if (access(run->log, F_OK) == 0) finish(run, "logged", -1);
  if (!timed_out && !(WIFSIGNALED(status) && is_fault(WTERMSIG(status))))
    finish_with_status(run, status);

  // The handler did not run, as when its signal is blocked. Only the cause is known.
  struct json log;
  struct cup_stop stop = {.writer = "handler",
                          .signal = timed_out ? 0 : WTERMSIG(status),
                          .exceeded_memory_limit = run->exceeded_memory_limit};
  __cup_log_begin(&log, run->log, &stop, NULL);
  finish_log(run, &log);
}
