#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <jpeglib.h>

#define MOST_PIXELS 65536

static jmp_buf on_error;
static void give_up(j_common_ptr decoder) { longjmp(on_error, 1); }
static void say_nothing(j_common_ptr decoder, int level) {}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  struct jpeg_decompress_struct decoder;
  struct jpeg_error_mgr errors;
  JSAMPROW volatile row = NULL;
  decoder.err = jpeg_std_error(&errors);
  errors.error_exit = give_up;
  errors.emit_message = say_nothing;
  jpeg_create_decompress(&decoder);
  if (!setjmp(on_error)) {
    jpeg_mem_src(&decoder, data, size);
    jpeg_read_header(&decoder, TRUE);
    if ((uint64_t)decoder.image_width * decoder.image_height <= MOST_PIXELS) {
      jpeg_start_decompress(&decoder);
      row = malloc(decoder.output_width * decoder.output_components);
      while (decoder.output_scanline < decoder.output_height)
        jpeg_read_scanlines(&decoder, (JSAMPROW[]){row}, 1);
    }
  }
  jpeg_destroy_decompress(&decoder);
  free(row);
  return 0;
}
