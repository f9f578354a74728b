// The writer of crash logs, shared by the tracer and the target's own handler. It records facts and
// decides nothing: driver/triage does that. docs/triage.md specifies the format.
#pragma once
#include "../x86_64/registers.h"
#include "json.h"

#define CUP_LOG_VERSION 1

// Without ptrace, the tracer ends a hang by queueing SIGABRT with the first of these values, and a
// program that has passed the memory limit with the second.
#define CUP_LOG_TIMEOUT_VALUE 0x43757054
#define CUP_LOG_MEMORY_VALUE 0x4375704d

// A stopped thread of the target.
struct cup_thread {
  uint64_t registers[REGISTERS];
  // Copies `size` bytes of its memory, at most a page, or returns 0 if any cannot be read.
  int (*read)(const struct cup_thread *thread, uint64_t address, void *buffer, size_t size);
  long handle; // for `read`
};

struct cup_stop {
  const char *writer;        // "tracer" or "handler"
  int signal;                // 0 at a limit
  int exceeded_memory_limit; // at a limit, 0 means the time limit
  int code;
  uint64_t address;
  const char *maps, *executable; // paths under /proc
};

// Creates the log and writes the cause. With a `thread`, also everything that it refers to.
void __cup_log_begin(struct json *log, const char *path, const struct cup_stop *stop,
                     const struct cup_thread *thread);

// __cup_log_begin writes the first stack. A thread that hangs may be given later ones.
void __cup_log_stack(struct json *log, const struct cup_thread *thread);

// Returns 0, or the negative number of the first error.
long __cup_log_end(struct json *log);

// Part of __cup_log_begin.
void __cup_log_capabilities(struct json *log, const struct cup_thread *thread);
