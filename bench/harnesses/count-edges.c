// The neutral build's main: runs a harness on the files that it is given, and prints how many edges
// those that finished have reached. A crash or a hang costs only that file.
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_INPUT_BYTES = 1 << 20, TIMEOUT_SECONDS = 2 };

struct progress {
  int next_file;
  bool reached[];
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool *flags;
static size_t edge_count;

void __sanitizer_cov_bool_flag_init(bool *start, bool *stop) {
  flags = start;
  edge_count = stop - start;
}

static void run_files(struct progress *progress, int count, char **paths) {
  static uint8_t input[MAX_INPUT_BYTES];
  while (progress->next_file < count) {
    int file = open(paths[progress->next_file++], O_RDONLY);
    ssize_t size = read(file, input, sizeof input);
    close(file);
    if (size < 0) continue;
    alarm(TIMEOUT_SECONDS);
    LLVMFuzzerTestOneInput(input, size);
    for (size_t edge = 0; edge < edge_count; edge++) progress->reached[edge] |= flags[edge];
  }
}

int main(int argc, char **argv) {
  struct progress *progress = mmap(0, sizeof *progress + edge_count, PROT_READ | PROT_WRITE,
                                   MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  while (progress->next_file < argc - 1) {
    pid_t child = fork();
    if (child < 0) return 1;
    if (child == 0) {
      run_files(progress, argc - 1, argv + 1);
      _exit(0);
    }
    waitpid(child, 0, 0);
  }
  size_t reached = 0;
  for (size_t edge = 0; edge < edge_count; edge++) reached += progress->reached[edge];
  printf("%zu\n", reached);
}
