// Calls a libFuzzer harness, and holds it to its contract: it neither exits nor changes its input.
#include "allocations.h"
#include "executor.h"
#include "fault/ending.h"
#include "layout.h"
#include "x86_64/call.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

cup_harness *__cup_harness;

static pid_t process;          // that calls the harness, and is not a child that the harness forked
static volatile bool in_input; // read by any thread that exits
static size_t changed_offset, changed_size;

void __cup_adopt_harness(bool detects_exit) { process = detects_exit ? getpid() : 0; }

void __cup_before_exit(int status, int flushes) {
  if (!in_input || __cup_is_dying || RAW(SYS_getpid) != process) return;
  if (flushes) fflush(stdout), fflush(stderr);
  __cup_violation(0, 0, 0, CUP_EXIT, (uint8_t)status, 0);
}

uint8_t *__cup_copy_input(const uint8_t *data, size_t size) {
  uint8_t *copy = malloc(size);
  if (!copy) __cup_call_failed("cannot allocate the input");
  memcpy(cup_strip(copy), data, size);
  return copy;
}

static _Noreturn void report_write(void) {
  __cup_violation(0, 0, changed_size, CUP_INPUT_WRITE, changed_offset, 0);
}

static void on_write(int number, siginfo_t *info, void *context) {
  (void)number, (void)info;
  call_after_signal(cup_strip(context), report_write);
}

// Runs the input again from read-only memory, to find the line that writes to it. The first run
// cannot be like that, because a harness may change its input if it also changes it back.
static _Noreturn void locate_write(const uint8_t *changed, const uint8_t *data, size_t size) {
  changed_size = size;
  while (changed_offset < size - 1 && changed[changed_offset] == data[changed_offset])
    changed_offset++;
  uint8_t *copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (copy == MAP_FAILED) report_write();
  memcpy(copy, data, size);
  mprotect(copy, size, PROT_READ);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_write, .sa_flags = SA_SIGINFO}, NULL);
  in_input = true;
  __cup_begin_allocations();
  __cup_harness(copy, size);
  report_write();
}

int __cup_call_harness(const uint8_t *data, size_t size) {
  uint8_t *copy = __cup_copy_input(data, size);
  in_input = true;
  __cup_begin_allocations();
  int result = __cup_harness(copy, size);
  __cup_end_allocations();
  in_input = false;
  if (__cup_shared) __cup_check_runner();
  // A harness that has freed its input is reported by the call of free.
  const uint8_t *bytes = cup_strip(copy);
  if (bytes != copy && memcmp(bytes, data, size)) locate_write(bytes, data, size);
  free(copy);
  return result;
}
