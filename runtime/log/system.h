// The log is written from a signal handler too, where libc's state cannot be trusted.
#pragma once
#include "../x86_64/syscall.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>

// Returns the kernel's result: a negative error number on failure.
static inline long system_call(long number, long first, long second, long third) {
  long result;
  do {
    result = raw_syscall3(number, first, second, third);
  } while (result == -EINTR);
  return result;
}

static inline long open_file(const char *path, int flags) {
  return system_call(SYS_open, (long)path, flags | O_CLOEXEC, 0666);
}

static inline void close_file(long descriptor) { system_call(SYS_close, descriptor, 0, 0); }
