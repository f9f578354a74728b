// Builds text in a buffer of fixed size, without libc. What does not fit is dropped.
#pragma once
#include <stddef.h>
#include <stdint.h>

struct text {
  char *bytes;
  size_t length, capacity;
};

static inline void add_byte(struct text *text, char byte) {
  if (text->length < text->capacity) text->bytes[text->length++] = byte;
}

// Adds at most `most` bytes, with a question mark for each control character. Names and paths come
// from files and from the program, and must not command a terminal or start a line of their own.
void __cup_add_text(struct text *text, const char *string, size_t most);
void __cup_add_digits(struct text *text, uint64_t value, unsigned base);

static inline void add(struct text *text, const char *string) {
  __cup_add_text(text, string, SIZE_MAX);
}

// Adds the part of `string` that precedes the first `end`.
static inline void add_until(struct text *text, const char *string, char end) {
  size_t length = 0;
  while (string[length] && string[length] != end) length++;
  __cup_add_text(text, string, length);
}

static inline void add_number(struct text *text, const char *before, uint64_t value,
                              const char *after) {
  add(text, before);
  __cup_add_digits(text, value, 10);
  add(text, after);
}

static inline void add_address(struct text *text, const char *before, uint64_t value) {
  add(text, before);
  add(text, "0x");
  __cup_add_digits(text, value, 16);
}

// A line that was cut short is ended all the same.
static inline void end_line(struct text *text) {
  if (text->length == text->capacity) text->length--;
  add_byte(text, '\n');
}

// Demangles each word of the text that is a C++ symbol. If it cannot, it leaves the text as it is.
void __cup_demangle_text(struct text *text);
