// The neutral build's main: runs a harness on the files in the folders that it is given, and prints
// how many edges those that finished have reached. Each file has a process of its own, so
// that none can spoil it for the rest.
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_INPUT_BYTES = 1 << 20, TIMEOUT_SECONDS = 2 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool *flags;
static size_t edge_count;

void __sanitizer_cov_bool_flag_init(bool *start, bool *stop) {
  flags = start;
  edge_count = stop - start;
}

static void merge(uint8_t *restrict all, const uint8_t *restrict more, size_t count) {
  for (size_t edge = 0; edge < count; edge++) all[edge] |= more[edge];
}

static void run_file(const char *path, uint8_t *reached) {
  static uint8_t input[MAX_INPUT_BYTES];
  ssize_t size = read(open(path, O_RDONLY), input, sizeof input);
  if (size < 0) return;
  alarm(TIMEOUT_SECONDS);
  LLVMFuzzerTestOneInput(input, size);
  merge(reached, (const uint8_t *)flags, edge_count);
}

int main(int argc, char **argv) {
  glob_t files = {0};
  for (int i = 1; i < argc; i++) {
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/*", argv[i]);
    glob(pattern, i > 1 ? GLOB_APPEND : 0, NULL, &files);
  }
  uint8_t *reached = mmap(0, edge_count, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  for (size_t i = 0; i < files.gl_pathc; i++) {
    pid_t child = fork();
    if (child < 0) return 1;
    if (child == 0) {
      run_file(files.gl_pathv[i], reached);
      _exit(0);
    }
    waitpid(child, 0, 0);
  }
  size_t total = 0;
  for (size_t edge = 0; edge < edge_count; edge++) total += reached[edge];
  printf("%zu\n", total);
}
