// Times inputs from outside, by looking at the cursor now and then, so that timing adds no work to
// an input.
#include "executor.h"
#include "process/resident.h"
#include <sys/wait.h>
#include <time.h>

#define TICK_MS 4
// How long a hung child has to record where it is.
#define GRACE_MS 200
// An input seems hung when it has used this much processor time, plus a multiple of what the
// slowest input that finished took. An input that sleeps gets longer, because it may only be
// waiting for a core.
#define SUSPICIOUS_MS 8
#define SLOWEST_FACTOR 2
#define SLEEP_FACTOR 8
#define TICKS_PER_MEMORY_CHECK 8

static uint64_t slowest_ms;

static uint64_t milliseconds(clockid_t clock) {
  struct timespec now = {0};
  clock_gettime(clock, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static uint64_t processor_milliseconds(pid_t child) {
  clockid_t clock;
  return clock_getcpuclockid(child, &clock) ? 0 : milliseconds(clock);
}

// Sleeps until the child changes state, or for a tick. SIGCHLD is blocked.
static void await_child(void) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  sigtimedwait(&signals, NULL, &(struct timespec){.tv_nsec = TICK_MS * 1000000});
}

static void kill_child(pid_t child) {
  kill(child, SIGKILL);
  waitpid(child, NULL, 0);
}

static void end_hung_child(pid_t child) {
  kill(child, CUP_HANG_SIGNAL);
  for (int waited = 0; waited < GRACE_MS; waited += TICK_MS) {
    await_child();
    if (waitpid(child, NULL, WNOHANG) == child) return;
  }
  kill_child(child);
}

enum cup_ending __cup_watch(pid_t child, bool impatient, int *code) {
  const struct cup_header *header = &__cup_shared->header;
  uint32_t watched = UINT32_MAX;
  uint64_t elapsed = 0, last_tick = 0, processor_start = 0, used = 0;
  for (;;) {
    await_child();
    int status;
    bool changed = waitpid(child, &status, WNOHANG | WUNTRACED) == child;
    if ((changed || cup_cursor() != watched) && used > slowest_ms) slowest_ms = used;
    if (changed) {
      if (WIFSTOPPED(status)) return CUP_PAUSED;
      *code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
      return WIFEXITED(status) ? CUP_EXITED : CUP_KILLED;
    }
    if (__atomic_load_n(&header->cancel, __ATOMIC_RELAXED) || !cup_is_sealed()) {
      kill_child(child);
      return CUP_CANCELLED;
    }

    static unsigned ticks;
    if (++ticks % TICKS_PER_MEMORY_CHECK == 0 &&
        is_over_memory_limit(child, header->memory_limit_mb)) {
      end_hung_child(child);
      return CUP_OVER_MEMORY_LIMIT;
    }

    uint64_t now = milliseconds(CLOCK_MONOTONIC);
    if (cup_cursor() != watched) {
      watched = cup_cursor();
      processor_start = processor_milliseconds(child);
      last_tick = now;
      elapsed = used = 0;
      continue;
    }
    // A long gap between ticks means that the machine was paused, which is not the input's fault.
    elapsed += now - last_tick < GRACE_MS ? now - last_tick : GRACE_MS;
    last_tick = now;
    used = processor_milliseconds(child) - processor_start;

    uint64_t suspicious = SUSPICIOUS_MS + SLOWEST_FACTOR * slowest_ms;
    bool hung = elapsed >= header->timeout_ms;
    if (hung || (impatient && (used >= suspicious || elapsed >= SLEEP_FACTOR * suspicious))) {
      end_hung_child(child);
      // If the slow input finished at the last moment, the input that was interrupted is the next
      // one, which did not hang.
      return hung && cup_cursor() == watched ? CUP_HUNG : CUP_SEEMED_HUNG;
    }
  }
}
