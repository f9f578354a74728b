// `./target FOLDER... -FLAG=VALUE...` must fuzz, as libFuzzer's scripts expect, and the loop is in
// the driver. So the program becomes the driver; driver/cli/as-libfuzzer.ts takes it from there.
#include "executor.h"
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PACKAGE_NOTE 0xcafe1a7e
#define NOTE_START "{\"cup-fuzz\":\""

static const char *unquote(const char *text) {
  static char path[PATH_MAX];
  for (size_t i = 0; *text && *text != '"' && i < sizeof path - 1; i++) {
    if (*text == '\\' && text[1]) text++;
    path[i] = *text++;
  }
  return path;
}

// driver/toolchain/entry-points.ts has the linker put the driver's path in a package note.
static const char *driver_at_link(void) {
  FOR_EACH_SEGMENT(segment) {
    if (segment->p_type != PT_NOTE) continue;
    for (uint64_t at = segment->p_vaddr; at < segment->p_vaddr + segment->p_filesz;) {
      const Elf64_Nhdr *note = (const Elf64_Nhdr *)at;
      const char *text = (const char *)align_up(at + sizeof *note + note->n_namesz, 4);
      if (note->n_type == PACKAGE_NOTE && !strncmp(text, NOTE_START, strlen(NOTE_START)))
        return unquote(text + strlen(NOTE_START));
      at = align_up((uint64_t)text + note->n_descsz, 4);
    }
  }
  return NULL;
}

// The words are: this program, how many arguments the harness left, those, and the original ones.
static char **driver_command(int argc, char **argv) {
  static char program[PATH_MAX], count[16];
  if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
    __cup_call_failed("/proc/self/exe");
  snprintf(count, sizeof count, "%d", argc > 0 ? argc - 1 : 0);
  size_t originals = 0;
  while (__cup_arguments[originals]) originals++;
  char **command = __cup_reserve((argc + originals + 5) * sizeof *command), **next = command;
  *next++ = "cup-fuzz";
  *next++ = "--as-libfuzzer";
  *next++ = program;
  *next++ = count;
  for (int i = 1; i < argc; i++) *next++ = argv[i];
  for (size_t i = 1; i < originals; i++) *next++ = __cup_arguments[i];
  return command;
}

void __cup_hand_off(int argc, char **argv) {
  char **command = driver_command(argc, argv);
  const char *chosen = getenv("CUP_FUZZ"), *linked = driver_at_link();
  fflush(NULL);
  if (chosen && strlen(chosen)) {
    execvp(chosen, command);
    fprintf(stderr, "cup: cannot run %s, which CUP_FUZZ names: %m\n", chosen);
  } else {
    execvp("cup-fuzz", command);
    if (linked) execv(linked, command);
    fprintf(stderr, "cup: cannot find cup-fuzz on PATH%s%s.\n", linked ? " or at " : "",
            linked ? linked : "");
  }
  fprintf(stderr,
          "cup: nothing was fuzzed, because this program needs cup-fuzz for that. Install it, and "
          "put it on PATH or set CUP_FUZZ to its path.\n"
          "cup: to replay inputs without it, name the files, or add -runs=0 to the folders.\n");
  __cup_leave(2);
}
