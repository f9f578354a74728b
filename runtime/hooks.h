// What the runtime offers to, and takes from, the executor and the log writer.
#pragma once
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

// A fatal signal, as the runtime's handler classified it.
struct cup_fault {
  const char *kind; // "heap-buffer-overflow", ...
  uint32_t origin;  // of the object's entry; the key of an uninitialised value's origin; or 0
  uint64_t reach;   // how many bytes outside a live object the access went, or 0
  const siginfo_t *info;
  const ucontext_t *context;
};

// Defined by the executor, which only fuzzing builds link. Runs after the constructors.
__attribute__((weak)) void __cup_before_main(int *argc, char ***argv);

// Defined by the executor. libc calls the first at the start of exit, quick_exit and _Exit, of
// which only exit flushes the streams, and the second at the start of pthread_create.
__attribute__((weak)) void __cup_before_exit(int status, int flushes);
__attribute__((weak)) void __cup_before_thread(void);

// Defined by the executor. Runs in the handler, on the alternate stack. If it returns, the runtime
// prints its report and the process dies by the signal.
__attribute__((weak)) void __cup_on_fault(const struct cup_fault *fault);

// Defined by the executor. Returns whether an observed allocation is to fail. `frame` is the
// caller's.
__attribute__((weak)) int __cup_fails_allocation(size_t size, uint64_t frame);

// Defined by the executor. Returns whether the program is to go on after this use of an
// uninitialised value. `origin_key` is what the fault would have as its origin.
__attribute__((weak)) int __cup_passes_use(uint32_t origin_key, uint64_t frame);

// Defined by the log writer. Runs in the handler when CUP_LOG names a file.
__attribute__((weak)) void __cup_write_log(const char *path, const struct cup_fault *fault);

// Fills `frames` with the faulting pc and the return addresses above it, and returns their number.
size_t __cup_fault_frames(const ucontext_t *context, uint64_t *frames, size_t capacity);

// Allocations minus frees on the calling thread. If an input leaves it unchanged, skip the search.
long __cup_heap_balance(void);

// Searches for heap objects that nothing points to, and traps with CUP_LEAK at the first.
void __cup_check_leaks(void);

// Exempts from later searches the heap objects that are unreachable now.
void __cup_ignore_current_leaks(void);

// From now on, more than `bytes` of heap traps with CUP_OUT_OF_MEMORY. 0 lifts the limit.
void __cup_limit_heap(size_t bytes);
