// A fuzzing build without the driver: `./target FILE...` runs each file through the harness once.
#include "core/options.h"
#include "executor.h"
#include "process/progress.h"
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_FOLDER_DEPTH 64
#define INPUT_CAPACITY (1 << 30)

static bool detects_leaks;
static size_t folder_length;
static volatile struct cup_progress *progress; // null except under the tracer

void __cup_begin_replay(const char *progress_path) {
  progress = map_progress(cup_strip(progress_path));
  if (!progress) return;
  progress->is_initializing = true;
  progress->is_persistent = __cup_is_persistent();
}

void __cup_time_replayed_input(void) {
  if (!progress) return;
  progress->last_input_began = monotonic_milliseconds();
  if (!progress->first_input_began) progress->first_input_began = progress->last_input_began;
  progress->is_initializing = false;
}

// As in libFuzzer, flags are also for LLVMFuzzerInitialize, so none is an error.
static bool is_flag(const char *argument) { return *(char *)cup_strip(argument) == '-'; }

// The input is not on the heap, so that the heap limit is the target's. The file is read to its end
// and not by its size, so that /dev/stdin works.
struct cup_input __cup_read_input(int file, const char *name) {
  if (file < 0) __cup_call_failed(name);
  uint8_t *contents = __cup_reserve(INPUT_CAPACITY);
  size_t size = 0;
  for (ssize_t got; (got = read(file, contents + size, INPUT_CAPACITY - size)); size += got)
    if (got < 0) __cup_call_failed(name);
  close(file);
  return (struct cup_input){contents, size};
}

static void replay(struct cup_input input) {
  __cup_time_replayed_input();
  __cup_call_harness(input.data, input.size);
}

static void replay_file(const char *path) {
  struct cup_input input = __cup_read_input(open(path, O_RDONLY), path);
  replay(input);
  RAW(SYS_munmap, input.data, INPUT_CAPACITY);
  if (detects_leaks) __cup_check_leaks();
}

// CUP_SEQUENCE names a file that holds the inputs, each after its length in 32 bits.
bool __cup_next_in_sequence(struct cup_input *input) {
  static struct cup_input rest;
  const char *path = rest.data ? NULL : getenv("CUP_SEQUENCE");
  if (path) rest = __cup_read_input(open(path, O_RDONLY), path);
  uint32_t length;
  if (rest.size < sizeof length) return false;
  memcpy(&length, rest.data, sizeof length);
  if (length > rest.size - sizeof length) return false;
  *input = (struct cup_input){rest.data + sizeof length, length};
  rest = (struct cup_input){input->data + length, rest.size - sizeof length - length};
  return true;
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

// Returns the value that the last such flag has, or `usual`.
static long flag_value(int argc, char **argv, const char *name, long usual) {
  for (int i = 1; i < argc; i++)
    if (!strncmp(argv[i], name, strlen(name))) usual = atol(argv[i] + strlen(name));
  return usual;
}

// libFuzzer replays files, and fuzzes folders unless it is given no runs.
static bool needs_driver(int argc, char **argv, int files) {
  static const char *const jobs[] = {
      "-merge=", "-set_cover_merge=", "-minimize_crash=", "-cleanse_crash=", "-help="};
  for (size_t i = 0; i < sizeof jobs / sizeof *jobs; i++)
    if (flag_value(argc, argv, jobs[i], 0)) return true;
  return !files && flag_value(argc, argv, "-runs=", -1);
}

static int count_own_arguments(int argc, char **argv) {
  for (int i = 1; i < argc; i++)
    if (!strcmp(argv[i], "-ignore_remaining_args=1")) return i;
  return argc;
}

void __cup_leave(int status) {
  // While fuzzing, exit handlers never run; a replay must not find more, or other, bugs in them.
  fflush(NULL);
  cup_exit_now(status);
}

static bool is_set_to(const char *variable, const char *value) {
  return getenv(variable) && !strcmp(getenv(variable), value);
}

// The tracer's input is the last of the original arguments, whatever the harness has made of them.
static char **tracer_arguments(void) {
  char **last = __cup_arguments;
  while (last[1]) last++;
  return last - 1;
}

void __cup_replay_files(int argc, char **argv) {
  argv = progress ? tracer_arguments() : cup_strip(argv);
  if (progress) argc = 2;
  int own = count_own_arguments(argc, argv), files = 0, folders = 0;
  for (int i = 1; i < own; i++)
    if (!is_flag(argv[i])) ++*(is_folder(argv[i]) ? &folders : &files);
  if (needs_driver(own, argv, files)) __cup_hand_off(argc, argv);

  __cup_adopt_harness(!is_set_to("CUP_DETECT_EXIT", "0"));
  // The tracer keeps only standard error, and a harness may give its reason to exit on either.
  if (progress) dup2(STDERR_FILENO, STDOUT_FILENO);
  detects_leaks =
      !is_set_to("CUP_DETECT_LEAKS", "0") &&
      (progress || (__cup_options.detect_leaks && flag_value(own, argv, "-detect_leaks=", 1)));
  for (struct cup_input earlier; __cup_next_in_sequence(&earlier);) replay(earlier);
  if (detects_leaks) __cup_ignore_current_leaks();

  // As in libFuzzer, a run over a corpus starts with the empty input.
  if (!files) replay_file("/dev/null");
  for (int i = 1; i < own; i++) {
    if (is_flag(argv[i])) continue;
    if (is_folder(argv[i])) {
      replay_folder(argv[i]);
    } else {
      if (files + folders > 1) announce(argv[i]);
      replay_file(argv[i]);
    }
  }
  if (!files || folders) fputs("cup: replayed, and did not fuzz.\n", stderr);
  __cup_leave(0);
}
