// Hands a `main` program its input: in a file, on standard input, or in memory.
#include "executor.h"
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

void (*__cup_on_input)(struct cup_input);

static bool takes_inputs_from_memory;
static struct cup_input current; // `data` is null while it is not known

void __cup_take_inputs_from_memory(void) { takes_inputs_from_memory = true; }

void __cup_write_input(const uint8_t *data, size_t size) {
  // The file is truncated after the write, because O_TRUNC makes ext4 write the file out when it is
  // closed.
  int file = open(__cup_input_path, O_WRONLY | O_CREAT, 0600);
  if (file < 0 || write(file, data, size) != (ssize_t)size || ftruncate(file, size))
    __cup_call_failed(__cup_input_path);
  close(file);
}

void __cup_open_standard_input(void) {
  close(STDIN_FILENO);
  if (open(__cup_input_path, O_RDONLY) != STDIN_FILENO) __cup_call_failed(__cup_input_path);
  clearerr(stdin);
}

void __cup_set_input(struct cup_input input) {
  current = input;
  if (__cup_on_input) __cup_on_input(input);
}

void __cup_deliver_input(const struct cup_slot *slot) {
  __cup_set_input(cup_input_of(slot));
  if (takes_inputs_from_memory) return;
  __cup_write_input(current.data, current.size);
  if (!__cup_shared->header.input_on_stdin) return;
  // This also drops what stdio has buffered. It fails if the program has closed the stream.
  if (fseek(stdin, 0, SEEK_SET)) __cup_open_standard_input();
  clearerr(stdin);
}

// In a replay the input is on standard input. If that is a terminal or /dev/null, the input is in
// the last file that the arguments name.
static int open_replayed_input(void) {
  struct stat status;
  const char *path = NULL;
  if (fstat(STDIN_FILENO, &status) || S_ISCHR(status.st_mode)) {
    for (char **argument = __cup_arguments + 1; *argument; argument++)
      if (!stat(*argument, &status) && S_ISREG(status.st_mode)) path = *argument;
  }
  return path ? open(path, O_RDONLY) : dup(STDIN_FILENO);
}

struct cup_input __cup_replayed_input(void) {
  static struct cup_input input;
  if (!input.data) input = __cup_read_input(open_replayed_input(), "cannot read the input");
  return input;
}

struct cup_input __cup_current_input(void) {
  return current.data ? current : __cup_replayed_input();
}

void __cup_set_replayed_input(void) {
  current.data = NULL;
  if (__cup_on_input) __cup_on_input(__cup_replayed_input());
}
