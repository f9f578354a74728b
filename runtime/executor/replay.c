// `./target FILE|FOLDER...`: runs each file through the harness once.
#include "executor.h"
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_FOLDER_DEPTH 64

static bool detects_leaks;
static size_t folder_length;

// As in libFuzzer, flags are also for LLVMFuzzerInitialize, so none is an error.
static bool is_flag(const char *argument) { return *(char *)cup_strip(argument) == '-'; }

static void replay_file(const char *path) {
  // The buffer is mapped, so that the input is the executor's only heap object and the heap limit
  // is the target's. Read to the end rather than by its size, so that /dev/stdin works.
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
  if (detects_leaks) __cup_check_leaks();
}

// The inputs that a crash needs before its own, each after its length in 32 bits.
static void replay_sequence(const char *path) {
  int file = open(path, O_RDONLY);
  off_t size = lseek(file, 0, SEEK_END);
  uint8_t *mapping = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
  if (mapping == MAP_FAILED) __cup_call_failed(path);
  close(file);
  const uint8_t *next = cup_strip(mapping), *end = next + size;
  for (uint32_t length; end - next >= (long)sizeof length; next += length) {
    memcpy(&length, next, sizeof length);
    next += sizeof length;
    if (length > end - next) break;
    __cup_call_harness(next, length);
  }
  munmap(mapping, size);
}

static void announce(const char *path) {
  fputs("cup: running ", stderr);
  for (const unsigned char *c = cup_strip(path); *c; c++)
    fputc(*c < ' ' || *c == 127 ? '?' : *c, stderr);
  fputc('\n', stderr);
}

static int replay_entry(const char *path, const struct stat *status, int type, struct FTW *place) {
  (void)place;
  // Hidden files hold other tools' state, and are not inputs.
  if (type != FTW_F || !S_ISREG(((const struct stat *)cup_strip(status))->st_mode) ||
      strstr(path + folder_length, "/."))
    return 0;
  announce(path);
  replay_file(path);
  return 0;
}

static bool is_folder(const char *path) {
  struct stat status;
  return !stat(path, &status) && S_ISDIR(status.st_mode);
}

static void replay_folder(const char *path) {
  folder_length = strlen(path) - 1; // which leaves a final slash to be found
  if (nftw(path, replay_entry, MAX_FOLDER_DEPTH, 0)) __cup_call_failed(path);
}

static bool asks_for_more_than_replay(const char *flag) {
  static const char *const names[] = {"-runs=", "-max_total_time=", "-merge=", "-jobs=", "-fork="};
  for (size_t i = 0; i < sizeof names / sizeof *names; i++)
    if (!strncmp(flag, names[i], strlen(names[i]))) return atoi(flag + strlen(names[i])) != 0;
  return false;
}

static _Noreturn void leave(int status) {
  // While fuzzing, exit handlers never run; a replay must not find more, or other, bugs in them.
  fflush(NULL);
  _exit(status);
}

void __cup_replay_files(int argc, char **argv) {
  argv = cup_strip(argv);
  const char *setting = getenv("CUP_DETECT_LEAKS");
  detects_leaks = setting && !strcmp(setting, "1");
  if (getenv("CUP_SEQUENCE")) replay_sequence(getenv("CUP_SEQUENCE"));
  if (detects_leaks) __cup_ignore_current_leaks();

  int files = 0, folders = 0;
  bool wants_fuzzing = false;
  for (int i = 1; i < argc; i++) {
    if (is_flag(argv[i]))
      wants_fuzzing |= asks_for_more_than_replay(argv[i]);
    else
      ++*(is_folder(argv[i]) ? &folders : &files);
  }
  // A script that asks for fuzzing must not succeed when the inputs were only replayed.
  if (!files && (wants_fuzzing || !folders)) {
    fprintf(stderr,
            "This program only replays inputs: %s FILE|FOLDER...\n"
            "To fuzz it, with libFuzzer's flags and folders if you like: cup-fuzz %s ...\n",
            argv[0], argv[0]);
    leave(2);
  }

  for (int i = 1; i < argc; i++) {
    if (is_flag(argv[i])) continue;
    if (is_folder(argv[i])) {
      replay_folder(argv[i]);
    } else {
      if (files + folders > 1) announce(argv[i]);
      replay_file(argv[i]);
    }
  }
  if (folders)
    fprintf(stderr, "cup: replayed, and did not fuzz. To fuzz: cup-fuzz %s ...\n", argv[0]);
  leave(0);
}
