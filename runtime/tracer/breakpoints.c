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
static uint8_t *original; // by breakpoint, the byte that it has replaced
static int has_started;

// Breakpoints further apart than this are set separately, as they may lie in different modules.
#define LARGEST_GAP 4096

int load_breakpoints(void) {
  const char *path = getenv("CUP_BREAKPOINTS");
  has_started = 0;
  if (!path || breakpoints) return path != NULL;
  int file = open(path, O_RDWR);
  off_t size = lseek(file, 0, SEEK_END);
  breakpoints = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  count = size / sizeof *breakpoints;
  if (breakpoints == MAP_FAILED || !(original = calloc(count, 1))) fail("read", path);
  close(file);
  return 1;
}

// Sets the breakpoints from `first` to `last`, unless their module has not been loaded.
static void set_group(int memory, size_t first, size_t last) {
  uint32_t start = breakpoints[first].address;
  ssize_t size = breakpoints[last].address + 1 - start;
  uint8_t *code = malloc(size);
  if (!code) fail("set", "the breakpoints");
  if (pread(memory, code, size, start) == size) {
    for (size_t i = first; i <= last; i++) {
      uint8_t *byte = &code[breakpoints[i].address - start];
      original[i] = *byte;
      if (!breakpoints[i].reached) *byte = BREAKPOINT_INSTRUCTION;
    }
    if (pwrite(memory, code, size, start) != size) fail("set", "the breakpoints");
  }
  free(code);
}

static void set_between(pid_t process, uint64_t begin, uint64_t end) {
  char path[32];
  snprintf(path, sizeof path, "/proc/%d/mem", process);
  int memory = open(path, O_RDWR);
  if (memory < 0) fail("read", path);
  for (size_t first = 0, last; first < count && breakpoints[first].address < end;
       first = last + 1) {
    last = first;
    if (breakpoints[first].address < begin) continue;
    while (last + 1 < count && breakpoints[last + 1].address < end &&
           breakpoints[last + 1].address - breakpoints[last].address <= LARGEST_GAP)
      last++;
    set_group(memory, first, last);
  }
  close(memory);
}

void set_breakpoints(pid_t process) {
  if (count && !has_started++) set_between(process, 0, UINT64_MAX);
}

// The dynamic linker runs a breakpoint of its own after it has loaded a library.
static int pass_announcement(pid_t thread) {
  uint64_t begin, end;
  if (!read_module_announcement(thread, &begin, &end)) return 0;
  set_between(thread, begin, end);
  return 1;
}

static int compare(const void *address, const void *breakpoint) {
  uint64_t left = *(const uint64_t *)address;
  uint64_t right = ((const struct breakpoint *)breakpoint)->address;
  return (left > right) - (left < right);
}

int pass_breakpoint(pid_t thread) {
  siginfo_t info;
  uint64_t address;
  if (!has_started || ptrace(PTRACE_GETSIGINFO, thread, 0, &info) || info.si_code != SI_KERNEL ||
      !read_breakpoint_address(thread, &address))
    return 0;
  struct breakpoint *hit = bsearch(&address, breakpoints, count, sizeof *hit, compare);
  if (!hit) return pass_announcement(thread);
  hit->reached = 1;
  uint8_t byte = original[hit - breakpoints];
  if (byte == BREAKPOINT_INSTRUCTION) return 0; // the program's own

  undo_breakpoint(thread, address, byte);
  return 1;
}
