// The memory limit as it is kept from outside, by the fork server and by the tracer. The allocator
// keeps the exact limit on the heap; this one stops what gets past it, such as mmap.
#pragma once
#include "proc.h"
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

// The table, and a replay's history, are resident too, and are not the target's fault.
#define RESIDENT_FACTOR 2
#define RESIDENT_SLACK_MB 256
#define PAGES_PER_MB 256

// A limit of 0 is none.
static inline bool is_over_memory_limit(int process, uint64_t limit_mb) {
  if (!limit_mb) return false;
  char text[128];
  read_process_file(process, "statm", text, sizeof text);
  unsigned long resident, from_files;
  return sscanf(text, "%*u %lu %lu", &resident, &from_files) == 2 &&
         resident > from_files + (RESIDENT_FACTOR * limit_mb + RESIDENT_SLACK_MB) * PAGES_PER_MB;
}
