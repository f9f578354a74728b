// Every signal is passed on, since the runtime's handler mends some faults and the program may
// handle others. A signal that nothing catches ends the run, while its thread is still stopped at
// the fault.
#include "tracer.h"
#include <sys/ptrace.h>
#include <sys/wait.h>

// A hang is sampled, so that triage can tell the function that loops from those that it calls.
#define SAMPLES 24
#define SAMPLE_INTERVAL_MS 2
#define INTERRUPT_WAIT_MS 2000

enum halt { EXPIRED, ENDED, FAULTED, INTERRUPTED };

struct event {
  pid_t thread;
  int status;
};

// The signal that a stopped thread is about to get, or 0 if it stopped for ptrace's own reasons.
static int pending_signal(int status) { return status >> 16 ? 0 : WSTOPSIG(status); }

static void resume(struct event event) {
  int job_stop = event.status >> 16 == PTRACE_EVENT_STOP && WSTOPSIG(event.status) != SIGTRAP;
  ptrace(job_stop ? PTRACE_LISTEN : PTRACE_CONT, event.thread, 0, pending_signal(event.status));
}

// Lets the target run until there is a reason to halt. Any stop of `awaited` is one. Without a
// deadline, the run's limits hold.
static enum halt advance(struct run *run, int64_t deadline, pid_t awaited, struct event *event) {
  while ((event->thread = deadline ? await_event(deadline, &event->status)
                                   : await_event_within_limits(run, &event->status))) {
    if (!WIFSTOPPED(event->status)) {
      if (event->thread == run->target) return ENDED;
      continue;
    }
    if (event->status >> 16 == PTRACE_EVENT_EXEC) set_breakpoints(event->thread);
    if (pending_signal(event->status) == SIGTRAP && pass_breakpoint(event->thread))
      event->status = W_STOPCODE(0);
    if (is_fatal(run, event->thread, pending_signal(event->status))) return FAULTED;
    if (event->thread == awaited) return INTERRUPTED;
    resume(*event);
  }
  return EXPIRED;
}

static enum halt interrupt(struct run *run, pid_t thread, struct event *event) {
  ptrace(PTRACE_INTERRUPT, thread, 0, 0);
  return advance(run, now() + INTERRUPT_WAIT_MS, thread, event);
}

static void log_hang(struct run *run, struct json *log, struct event event) {
  pid_t thread = event.thread;
  log_thread(run, log, thread, NULL);
  for (int i = 0; i < SAMPLES; i++) {
    resume(event);
    if (advance(run, now() + SAMPLE_INTERVAL_MS, 0, &event) != EXPIRED) return;
    if (interrupt(run, thread, &event) != INTERRUPTED) return;
    log_sample(log, thread);
  }
}

void watch_traced(struct run *run) {
  struct event event;
  struct json log;
  siginfo_t info = {0};
  enum halt halt = advance(run, 0, 0, &event);
  if (halt == EXPIRED) halt = interrupt(run, busiest_thread(run->target), &event);
  switch (halt) {
  case ENDED:
    finish_with_status(run, event.status);
  case FAULTED:
    ptrace(PTRACE_GETSIGINFO, event.thread, 0, &info);
    log_thread(run, &log, event.thread, &info);
    break;
  case INTERRUPTED:
    log_hang(run, &log, event);
    break;
  case EXPIRED: // stuck in the kernel, where it cannot be stopped
    __cup_log_begin(&log, run->log, &(struct cup_stop){.writer = "tracer"}, NULL);
  }
  finish_log(run, &log);
}
