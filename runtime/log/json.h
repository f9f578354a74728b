// Buffered output of JSON lines, one record a line, without libc.
#pragma once
#include "system.h"
#include <stddef.h>
#include <stdint.h>

struct json {
  long descriptor;
  long error; // the first, as a negative number
  size_t used;
  char buffer[1024];
};

static inline void json_flush(struct json *json) {
  for (size_t done = 0; done < json->used && !json->error;) {
    long count =
        system_call(SYS_write, json->descriptor, (long)(json->buffer + done), json->used - done);
    if (count < 0) json->error = count;
    done += count;
  }
  json->used = 0;
}

static inline void json_char(struct json *json, char character) {
  if (json->used == sizeof json->buffer) json_flush(json);
  json->buffer[json->used++] = character;
}

static inline void json_raw(struct json *json, const char *text) {
  while (*text) json_char(json, *text++);
}

static inline void json_digits(struct json *json, uint64_t value, unsigned base, int width) {
  if (value >= base || width > 1) json_digits(json, value / base, base, width - 1);
  json_char(json, "0123456789abcdef"[value % base]);
}

static inline void json_key(struct json *json, const char *key) {
  json_raw(json, ",\"");
  json_raw(json, key);
  json_raw(json, "\":");
}

static inline void json_begin(struct json *json, const char *record) {
  json_raw(json, "{\"record\":\"");
  json_raw(json, record);
  json_char(json, '"');
}

static inline void json_end(struct json *json) { json_raw(json, "}\n"); }

static inline void json_number(struct json *json, const char *key, int64_t value) {
  json_key(json, key);
  if (value < 0) json_char(json, '-');
  json_digits(json, value < 0 ? -value : value, 10, 1);
}

// A word is a string, since JSON's numbers hold only 53 bits.
static inline void json_word_value(struct json *json, uint64_t value) {
  json_raw(json, "\"0x");
  json_digits(json, value, 16, 1);
  json_char(json, '"');
}

static inline void json_word(struct json *json, const char *key, uint64_t value) {
  json_key(json, key);
  json_word_value(json, value);
}

static inline void json_words(struct json *json, const char *key, const uint64_t *values,
                              size_t count) {
  json_key(json, key);
  json_char(json, '[');
  for (size_t i = 0; i < count; i++) {
    if (i) json_char(json, ',');
    json_word_value(json, values[i]);
  }
  json_char(json, ']');
}

static inline void json_bytes(struct json *json, const char *key, const uint8_t *bytes,
                              size_t count) {
  json_key(json, key);
  json_char(json, '"');
  for (size_t i = 0; i < count; i++) json_digits(json, bytes[i], 16, 2);
  json_char(json, '"');
}

// Each byte becomes the character of that number, so any bytes give valid JSON.
static inline void json_text(struct json *json, const char *key, const char *text) {
  json_key(json, key);
  json_char(json, '"');
  for (const uint8_t *byte = (const uint8_t *)text; *byte; byte++) {
    if (*byte < ' ' || *byte > '~' || *byte == '"' || *byte == '\\') {
      json_raw(json, "\\u");
      json_digits(json, *byte, 16, 4);
    } else {
      json_char(json, *byte);
    }
  }
  json_char(json, '"');
}
