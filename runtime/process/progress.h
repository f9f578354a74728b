// How far a replay has come, so that the tracer times each input and not the target's set-up.
// CUP_PROGRESS names a file of this structure, which the tracer and the executor both map.
// driver/triage/replay/progress.ts reads it afterwards. A program without the executor leaves it
// alone, and is timed from its start.
#pragma once
#include "../log/system.h"
#include <stdint.h>
#include <sys/mman.h>
#include <time.h>

// Constructors and the target's initialisation may take this long, or the time limit if longer.
#define CUP_START_LIMIT_MS 60000

// Times are in milliseconds on the monotonic clock, and are 0 until the event.
struct cup_progress {
  int64_t first_input_began, last_input_began;
  int64_t is_initializing;
  int64_t is_persistent; // one process can run many inputs
  int64_t expired;       // when the tracer found the time limit passed
};

static inline int64_t monotonic_milliseconds(void) {
  struct timespec time = {0};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

// Returns null if there is no such file.
static inline volatile struct cup_progress *map_progress(const char *path) {
  long file = path ? open_file(path, O_RDWR) : -1;
  if (file < 0) return NULL;
  long address = raw_syscall(SYS_mmap, 0, sizeof(struct cup_progress), PROT_READ | PROT_WRITE,
                             MAP_SHARED, file, 0);
  close_file(file);
  return address < 0 ? NULL : (struct cup_progress *)address;
}
