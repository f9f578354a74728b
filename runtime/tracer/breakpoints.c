// Line coverage. CUP_BREAKPOINTS names a file of `struct breakpoint`, by ascending address, that
// any number of tracers share. Each breakpoint is removed when it is first reached, so a whole
// corpus pays for about one trap a line.
#include "../x86_64/instructions.h"
#include "../x86_64/ptrace.h"
#include "tracer.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <unistd.h>

struct breakpoint {
  uint32_t address, reached; // a target's code lies below 2 GiB
};

static struct breakpoint *breakpoints;
static size_t count;
static uint8_t *original; // the code from the first breakpoint to the last, once they are set

int load_breakpoints(void) {
  const char *path = getenv("CUP_BREAKPOINTS");
  free(original);
  original = NULL;
  if (!path || breakpoints) return path != NULL;
  int file = open(path, O_RDWR);
  off_t size = lseek(file, 0, SEEK_END);
  breakpoints = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (breakpoints == MAP_FAILED) fail("read", path);
  close(file);
  count = size / sizeof *breakpoints;
  return 1;
}

void set_breakpoints(pid_t process) {
  if (!count || original) return;
  char path[32];
  snprintf(path, sizeof path, "/proc/%d/mem", process);
  int memory = open(path, O_RDWR);
  uint32_t start = breakpoints[0].address;
  ssize_t size = breakpoints[count - 1].address + 1 - start;
  uint8_t *code = malloc(size);
  original = malloc(size);
  if (!code || !original || pread(memory, original, size, start) != size) fail("read", path);
  memcpy(code, original, size);
  for (size_t i = 0; i < count; i++)
    if (!breakpoints[i].reached) code[breakpoints[i].address - start] = BREAKPOINT_INSTRUCTION;
  if (pwrite(memory, code, size, start) != size) fail("write", path);
  free(code);
  close(memory);
}

static int compare(const void *address, const void *breakpoint) {
  uint64_t left = *(const uint64_t *)address;
  uint64_t right = ((const struct breakpoint *)breakpoint)->address;
  return (left > right) - (left < right);
}

int pass_breakpoint(pid_t thread) {
  siginfo_t info;
  uint64_t address;
  if (!original || ptrace(PTRACE_GETSIGINFO, thread, 0, &info) || info.si_code != SI_KERNEL ||
      !read_breakpoint_address(thread, &address))
    return 0;
  struct breakpoint *hit = bsearch(&address, breakpoints, count, sizeof *hit, compare);
  if (!hit) return 0;
  hit->reached = 1;
  uint8_t byte = original[address - breakpoints[0].address];
  if (byte == BREAKPOINT_INSTRUCTION) return 0; // the program's own

  undo_breakpoint(thread, address, byte);
  return 1;
}
