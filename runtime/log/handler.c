// Where ptrace is forbidden, the target's own signal handler writes the log.
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "../hooks.h"
#include "../layout.h"
#include "../x86_64/context.h"
#include "log.h"

// This file does not go through the pass, so it cannot use enriched pointers.
static const void *strip(const void *pointer) {
  uint64_t word = (uint64_t)pointer;
  return (const void *)(cup_is_enriched(word) ? word + cup_entry_of(word)->delta : word);
}

// Memory is read through a pipe, so that a bad address gives an error and not a second fault. The
// sandboxes that forbid ptrace forbid process_vm_readv as well.
static int read_own_memory(const struct cup_thread *thread, uint64_t address, void *buffer,
                           size_t size) {
  const int *ends = (const int *)thread->handle;
  long count = system_call(SYS_write, ends[1], address, size);
  return count > 0 && system_call(SYS_read, ends[0], (long)buffer, count) == (long)size;
}

void __cup_write_log(const char *path, const struct cup_fault *fault) {
  // The first thread to fault writes. A second waits, or its death would cut the log short.
  static enum { IDLE, WRITING, WRITTEN } progress;
  if (!__sync_bool_compare_and_swap(&progress, IDLE, WRITING)) {
    while (__atomic_load_n(&progress, __ATOMIC_ACQUIRE) == WRITING)
      system_call(SYS_sched_yield, 0, 0, 0);
    return;
  }

  fault = strip(fault);
  const siginfo_t *info = strip(fault->info);
  const ucontext_t *context = strip(fault->context);
  int ends[2] = {-1, -1};
  system_call(SYS_pipe2, (long)ends, O_CLOEXEC | O_NONBLOCK, 0);
  struct cup_thread thread = {.read = read_own_memory, .handle = (long)ends};
  for (int i = 0; i < REGISTERS; i++) thread.registers[i] = saved_register(context, i);

  int value = info->si_code == SI_QUEUE ? info->si_value.sival_int : 0;
  int exceeded_memory_limit = value == CUP_LOG_MEMORY_VALUE;
  struct cup_stop stop = {
      .writer = "handler",
      .signal = exceeded_memory_limit || value == CUP_LOG_TIMEOUT_VALUE ? 0 : info->si_signo,
      .exceeded_memory_limit = exceeded_memory_limit,
      .code = info->si_code,
      .address = info->si_code > 0 ? (uint64_t)info->si_addr : 0,
      .maps = "/proc/self/maps",
      .executable = "/proc/self/exe"};
  static struct json log;
  __cup_log_begin(&log, strip(path), &stop, &thread);
  __cup_log_end(&log);
  close_file(ends[0]);
  close_file(ends[1]);
  __atomic_store_n(&progress, WRITTEN, __ATOMIC_RELEASE);
}
