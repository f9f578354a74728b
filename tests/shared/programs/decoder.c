// This is built twice. Plugin a overflows the harness's buffer, and plugin b leaks.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static void *volatile cache;

static uint32_t hash_of(const char *text, size_t size) {
  uint32_t hash = 5381;
  while (size--) hash = hash * 33 ^ *text++;
  return hash;
}

void decode(char *buffer, const uint8_t *data, size_t size) {
  if (!cache) cache = malloc(3);
  if (size < 8) return;
#ifdef LEAKS
  // No comparison shows this word, so it must come from the plugin's literals.
  static const char *volatile word = "squander";
  if (hash_of((const char *)data, 8) == hash_of(word, 8)) cache = malloc(5), cache = NULL;
#else
  uint64_t magic;
  memcpy(&magic, data, sizeof magic);
  if (magic == 0x1122334455667788) buffer[LAST] = 1;
#endif
}
