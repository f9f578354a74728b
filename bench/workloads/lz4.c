// Compresses a file at the fast and the high level, and restores it.
#include "read-file.h"
#include <lz4.h>
#include <lz4hc.h>
#include <string.h>

#define ROUNDS 12

int main(int, char **arguments) {
  size_t size;
  char *text = read_file(arguments[1], &size), *packed = malloc(size), *restored = malloc(size);
  for (int round = 0; round < ROUNDS; round++) {
    int packed_size = round ? LZ4_compress_default(text, packed, size, size)
                            : LZ4_compress_HC(text, packed, size, size, LZ4HC_CLEVEL_DEFAULT);
    if (LZ4_decompress_safe(packed, restored, packed_size, size) != (int)size) return 1;
    printf("%d\n", packed_size);
  }
  return memcmp(text, restored, size) != 0;
}
