// Times inputs from outside, by looking at the cursor now and then, so that timing adds no work to
// an input.
#include "executor.h"
#include "process/progress.h"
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

static uint64_t time_limit(uint32_t phase) {
  uint64_t limit = __cup_shared->header.timeout_ms;
  if (phase == CUP_INITIALIZING && limit < CUP_START_LIMIT_MS) return CUP_START_LIMIT_MS;
  return phase == CUP_SETTING_UP ? limit + __cup_set_up_allowance() : limit;
}

enum cup_ending __cup_watch(pid_t child, bool impatient, int *code) {
  const struct cup_header *header = &__cup_shared->header;
  uint32_t watched = UINT32_MAX, phase = CUP_RUNNING;
  uint64_t elapsed = 0, last_tick = 0, processor_start = 0, used = 0;
  for (;;) {
    await_child();
    int status;
    bool changed = waitpid(child, &status, WNOHANG | WUNTRACED) == child;
    bool has_moved_on = cup_cursor() != watched || cup_phase() != phase;
    // Slow set-up says nothing about how long an input takes.
    bool counts = phase == CUP_RUNNING || (phase == CUP_SETTING_UP && used < CUP_SLOW_SET_UP_MS);
    if ((changed || has_moved_on) && counts && used > slowest_ms) slowest_ms = used;
    if (changed) {
      if (WIFSTOPPED(status)) return CUP_PAUSED;
      *code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
      return WIFEXITED(status) ? CUP_EXITED : CUP_KILLED;
    }
    // An input that is past the time limit is not lost when the run ends. Its replay tells a hang
    // from set-up.
    bool is_cancelled = __atomic_load_n(&header->cancel, __ATOMIC_RELAXED);
    bool is_overdue = phase == CUP_SETTING_UP && !has_moved_on && elapsed >= header->timeout_ms;
    if ((is_cancelled && !is_overdue) || !cup_is_sealed()) {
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
    if (has_moved_on) {
      watched = cup_cursor();
      phase = cup_phase();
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
    bool hung = elapsed >= time_limit(phase) || is_cancelled;
    bool seems_hung = used >= suspicious || elapsed >= SLEEP_FACTOR * suspicious;
    if (hung || (impatient && phase == CUP_RUNNING && seems_hung)) {
      end_hung_child(child);
      // If the slow input finished at the last moment, the input that was interrupted is the next
      // one, which did not hang.
      return hung && cup_cursor() == watched ? CUP_HUNG : CUP_SEEMED_HUNG;
    }
  }
}
