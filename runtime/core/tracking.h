// What the shared part of the runtime asks of runtime/uninitialized. In the fast build these do
// nothing.
//
// In the second build, the shared part goes through MemorySanitizer's pass without its checks. So
// whatever its C code stores counts as written, and whatever it passes to a function is defined.
#pragma once
#include <signal.h>
#include <stddef.h>

#ifndef CUP_TRACKS_UNINITIALIZED
#define CUP_TRACKS_UNINITIALIZED 0
#endif

typedef void signal_handler(int, siginfo_t *, void *);

void __cup_mark_written(const void *begin, size_t size);
void __cup_clear_passed_shadows(void);
void __cup_run_tracked_handler(signal_handler *handler, int number, siginfo_t *info, void *context);

// For memory that assembly or the kernel has filled.
static inline void mark_written(const void *begin, size_t size) {
  if (CUP_TRACKS_UNINITIALIZED) __cup_mark_written(begin, size);
}

// For before a jump, after which assembly supplies the arguments or the result of a call.
static inline void clear_passed_shadows(void) {
  if (CUP_TRACKS_UNINITIALIZED) __cup_clear_passed_shadows();
}

static inline void run_handler(signal_handler *handler, int number, siginfo_t *info,
                               void *context) {
  if (CUP_TRACKS_UNINITIALIZED)
    __cup_run_tracked_handler(handler, number, info, context);
  else
    handler(number, info, context);
}
