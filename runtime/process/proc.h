// In a target, libc's pointers are enriched: nothing in this folder dereferences one, errno
// included.
#pragma once
#include "../log/system.h"
#include <stdio.h>

// Reads the start of /proc/PROCESS/NAME as a string, and returns its length: 0 if the process is
// gone.
static inline long read_process_file(int process, const char *name, char *text, size_t capacity) {
  snprintf(text, capacity, "/proc/%d/%s", process, name);
  long file = open_file(text, O_RDONLY);
  long count = system_call(SYS_read, file, (long)text, capacity - 1);
  close_file(file);
  if (count < 0) count = 0;
  text[count] = 0;
  return count;
}
