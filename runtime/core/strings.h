// String functions for the runtime's cold paths, which must not call libc's. Pointers are plain.
#pragma once
#include "core/check.h"

#define PATH_BYTES 4096

// For a plain pointer this works before the table exists.
static inline const char *stripped_text(const char *text) {
  return cup_is_enriched((uint64_t)text) ? (const char *)stripped((uint64_t)text) : text;
}

// Returns what follows `prefix` in `text`, or null if `text` does not start with it.
static inline const char *after_prefix(const char *text, const char *prefix) {
  while (*prefix && *prefix == *text) prefix++, text++;
  return *prefix ? NULL : text;
}

static inline int same_text(const char *a, const char *b) {
  const char *rest = after_prefix(a, b);
  return rest && !*rest;
}

// Appends as much of `text` as fits.
static inline void append_text(char *buffer, size_t capacity, const char *text) {
  size_t length = __cup_text_length(buffer);
  while (*text && length + 1 < capacity) buffer[length++] = *text++;
  buffer[length] = 0;
}

static inline void append_number(char *buffer, size_t capacity, uint64_t number) {
  if (number >= 10) append_number(buffer, capacity, number / 10);
  append_text(buffer, capacity, (char[]){'0' + number % 10, 0});
}

// Returns a copy that lasts as long as the process.
static inline char *copy_text(const char *text) {
  size_t size = __cup_text_length(text) + 1;
  char *copy = __cup_reserve(size);
  append_text(copy, size, text);
  return copy;
}

// Stores the program's own path, or an empty string, in a buffer of PATH_BYTES.
static inline void read_own_path(char *path) {
  long length = RAW(SYS_readlink, "/proc/self/exe", path, PATH_BYTES - 1);
  path[failed(length) ? 0 : length] = 0;
}

// Returns the value of a variable in `environment`, or null if it is unset or empty.
static inline const char *setting(char **environment, const char *name_and_equals) {
  for (; *environment; environment++) {
    const char *value = after_prefix(stripped_text(*environment), name_and_equals);
    if (value) return *value ? value : NULL;
  }
  return NULL;
}
