#include <stdint.h>
#include <stdlib.h>
#include <zstd.h>

#define CAPACITY 16384

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static ZSTD_DCtx *context;
  if (!context) context = ZSTD_createDCtx();
  void *output = malloc(CAPACITY);
  ZSTD_decompressDCtx(context, output, CAPACITY, data, size);
  free(output);
  return 0;
}
