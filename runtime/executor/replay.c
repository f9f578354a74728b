// `./target FILE...`: runs each file through the harness once.
#include "executor.h"
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void replay_file(const char *path, bool detect_leaks) {
  // Mapped, so that the input is the only heap object of ours and the heap limit is the target's.
  // Read to the end rather than by its size, so that /dev/stdin works.
  const size_t capacity = 1 << 30;
  uint8_t *mapping = mmap(NULL, capacity, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  int file = open(path, O_RDONLY);
  if (mapping == MAP_FAILED || file < 0) __cup_call_failed(path);
  uint8_t *contents = cup_strip(mapping);
  size_t size = 0;
  for (ssize_t got; (got = read(file, contents + size, capacity - size)); size += got)
    if (got < 0) __cup_call_failed(path);
  close(file);

  __cup_call_harness(contents, size);
  munmap(mapping, capacity);
  if (detect_leaks) __cup_check_leaks();
}

void __cup_replay_files(int argc, char **argv) {
  argv = cup_strip(argv);
  const char *setting = getenv("CUP_DETECT_LEAKS");
  bool detect_leaks = setting && !strcmp(setting, "1");
  if (detect_leaks) __cup_forgive_leaks();

  int replayed = 0;
  for (int i = 1; i < argc; i++) {
    // As in libFuzzer, flags are for LLVMFuzzerInitialize.
    if (*(char *)cup_strip(argv[i]) == '-') continue;
    replay_file(argv[i], detect_leaks);
    replayed++;
  }
  if (!replayed)
    fprintf(stderr, "To run files through this harness: %s FILE...\nTo fuzz it: cup-fuzz %s\n",
            argv[0], argv[0]);
  // While fuzzing, exit handlers never run; a replay must not find more, or other, bugs in them.
  fflush(NULL);
  _exit(replayed ? 0 : 2);
}
