// Opens the plugin that an input's first byte names, and gives it a buffer of its own.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int has_header(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (!has_header(data, size) || size < 5 || (data[4] != 'a' && data[4] != 'b')) return 0;
  char name[32];
  snprintf(name, sizeof name, "./plugins/%c.%s", data[4], "so");
  void *plugin = dlopen(name, RTLD_NOW);
  if (!plugin) abort();
  void (*decode)(char *, const uint8_t *, size_t) = dlsym(plugin, "decode");
  char *buffer = malloc(8);
  decode(buffer, data + 5, size - 5);
  free(buffer);
  return 0;
}
