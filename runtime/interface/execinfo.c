// The functions of <execinfo.h>. The lines have the format of glibc's, which programs parse, but
// also name the functions that a program does not export.
#include "core/strings.h"
#include "fault/frames.h"
#include "fault/sections.h"
#include "fault/text.h"
#include <stdlib.h>

#define WEAK __attribute__((weak))
#define LINE_BYTES (PATH_BYTES + 2048)

WEAK int backtrace(void **addresses, int capacity) {
  if (capacity <= 0) return 0;
  uint64_t *real = checked(addresses, capacity * sizeof *addresses, CUP_WRITE);
  return __cup_walk_through_signals((uint64_t)__builtin_frame_address(0), real, capacity);
}

// Writes "path(function+0x1a) [0x2045d2]". `text` must be empty, with room for LINE_BYTES.
static void describe(struct text *text, void *const *slot) {
  uint64_t address = *(const uint64_t *)checked(slot, sizeof *slot, CUP_READ);
  struct module *module = __cup_module_at(address);
  if (module) {
    struct sections sections;
    __cup_find_sections(module, &sections);
    uint64_t offset = address - module->base;
    // A call that never returns may be the last instruction of its function.
    struct symbol symbol = __cup_symbol_at(&sections, offset - 1);
    if (!*symbol.name) symbol = __cup_symbol_at(&sections, offset);
    add(text, __cup_module_path(module, text->bytes));
    add(text, "(");
    add_until(text, symbol.name, '.');
    add_address(text, "+", offset - symbol.address);
    add(text, ") ");
  }
  add_address(text, "[", address);
  add(text, "]");
}

// The vector and its strings are one object, which the caller frees.
WEAK char **backtrace_symbols(void *const *addresses, int count) {
  char line[LINE_BYTES];
  if (count < 0) count = 0;
  size_t used = count * sizeof(char *), size = used + 1;
  for (int i = 0; i < count; i++) {
    struct text text = {line, 0, sizeof line};
    describe(&text, addresses + i);
    size += text.length + 1;
  }
  char *object = calloc(size, 1);
  if (!object) return NULL;
  char *real = checked(object, size, CUP_WRITE);
  for (int i = 0; i < count; i++) {
    struct text text = {line, 0, sizeof line};
    describe(&text, addresses + i);
    ((char **)real)[i] = object + used;
    for (size_t k = 0; k < text.length && used + 1 < size; k++) real[used++] = line[k];
    used += used + 1 < size;
  }
  return (char **)object;
}

// This allocates nothing and takes no lock, so a signal handler may call it.
WEAK void backtrace_symbols_fd(void *const *addresses, int count, int file) {
  char line[LINE_BYTES];
  for (int i = 0; i < count; i++) {
    struct text text = {line, 0, sizeof line};
    describe(&text, addresses + i);
    end_line(&text);
    RAW(SYS_write, file, text.bytes, text.length);
  }
}
