// Reads a PNG image with libpng. With IGNORE_CHECKSUMS set, it turns libpng's checks off, as
// harnesses for other fuzzers do.
#include <png.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_SIDE = 256, MAX_PIXEL_BYTES = 8, MAX_ALLOCATION = 1 << 17 };

struct rest {
  const uint8_t *data;
  size_t size;
};

static void read_bytes(png_structp png, png_bytep into, size_t size) {
  struct rest *rest = png_get_io_ptr(png);
  if (size > rest->size) png_error(png, "the file is cut off");
  memcpy(into, rest->data, size);
  *rest = (struct rest){rest->data + size, rest->size - size};
}

// A chunk's header can ask for gigabytes, which libpng clears before it reads the chunk.
static png_voidp allocate(png_structp png, png_alloc_size_t size) {
  return size > MAX_ALLOCATION ? NULL : malloc(size);
}

static void give_up(png_structp png, png_const_charp message) { png_longjmp(png, 1); }
static void ignore(png_structp png, png_const_charp message) {}

static void read_image(png_structp png, png_infop info) {
  static png_byte row[MAX_SIDE * MAX_PIXEL_BYTES];
  png_read_info(png, info);
  png_set_gray_to_rgb(png);
  png_set_expand(png);
  png_set_packing(png);
  png_set_scale_16(png);
  png_set_tRNS_to_alpha(png);
  int passes = png_set_interlace_handling(png);
  png_read_update_info(png, info);
  for (unsigned left = passes * png_get_image_height(png, info); left; left--)
    png_read_row(png, row, NULL);
  png_read_end(png, info);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  struct rest rest = {data, size};
  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, give_up, ignore);
  png_infop info = png_create_info_struct(png);
  png_set_read_fn(png, &rest, read_bytes);
  png_set_user_limits(png, MAX_SIDE, MAX_SIDE);
  png_set_mem_fn(png, NULL, allocate, NULL);
  if (getenv("IGNORE_CHECKSUMS")) {
    png_set_crc_action(png, PNG_CRC_QUIET_USE, PNG_CRC_QUIET_USE);
    png_set_option(png, PNG_IGNORE_ADLER32, PNG_OPTION_ON);
  }
  if (!setjmp(png_jmpbuf(png))) read_image(png, info);
  png_destroy_read_struct(&png, &info, NULL);
  return 0;
}
