#pragma once
#include <stdio.h>
#include <stdlib.h>

// The whole file, with a terminator that `size` does not count.
static char *read_file(const char *path, size_t *size) {
  FILE *file = fopen(path, "rb");
  if (!file || fseek(file, 0, SEEK_END)) exit(1);
  *size = ftell(file);
  rewind(file);
  char *bytes = (char *)malloc(*size + 1);
  if (fread(bytes, 1, *size, file) != *size) exit(1);
  bytes[*size] = 0;
  fclose(file);
  return bytes;
}
