// Compresses a file and restores it.
#include "read-file.h"
#include <bzlib.h>
#include <string.h>

int main(int, char **arguments) {
  size_t size;
  char *text = read_file(arguments[1], &size), *packed = malloc(size), *restored = malloc(size);
  unsigned packed_size = size, restored_size = size;
  if (BZ2_bzBuffToBuffCompress(packed, &packed_size, text, size, 9, 0, 0) ||
      BZ2_bzBuffToBuffDecompress(restored, &restored_size, packed, packed_size, 0, 0))
    return 1;
  printf("%u\n", packed_size);
  return memcmp(text, restored, size) != 0;
}
