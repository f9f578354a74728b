// A toy record reader with four memory bugs, each behind a different tag.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static int palette[8];
static volatile int sink;

static void read_name(const uint8_t *body, size_t size) {
  char *name = malloc(16);
  size_t length = size < 16 ? size : 16;
  for (size_t i = 0; i < length; i++) name[i] = body[i];
  name[length] = 0; // heap-buffer-overflow: no room for the terminator
  free(name);
}

static void read_path(const uint8_t *body, size_t size) {
  volatile char path[24];
  for (size_t i = 0; i < size && body[i]; i++)
    path[i] = body[i]; // stack-buffer-overflow: the length is never checked
  sink = path[0];
}

static void read_colour(const uint8_t *body, size_t size) {
  if (size < 2 || body[0] > 8) return;
  palette[body[0]] = body[1]; // global-buffer-overflow: 8 is one too many
  sink = palette[body[1] % 8];
}

static void read_session(const uint8_t *body, size_t size) {
  int *session = calloc(10, sizeof *session);
  int closed = size > 0 && body[0] == 'q';
  if (closed) free(session);
  sink = session[1]; // heap-use-after-free: the session may be closed
  if (!closed) free(session);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size < 4) return 0;
  uint32_t tag;
  memcpy(&tag, data, sizeof tag);
  if (data[0] == 'N' && data[1] == 'A' && data[2] == 'M' && data[3] == 'E')
    read_name(data + 4, size - 4);
  else if (!memcmp(data, "PATH", 4))
    read_path(data + 4, size - 4);
  else if (tag == 0xc01024ed)
    read_colour(data + 4, size - 4);
  else if (!strncmp((const char *)data, "SESS", 4))
    read_session(data + 4, size - 4);
  return 0;
}
