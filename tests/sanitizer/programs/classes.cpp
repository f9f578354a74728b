// tests/sanitizer/classes.test.ts runs these scenarios with different options.
#include "scenario.h"
#include <malloc.h>
#include <new>

struct Cell {
  long value = 0;
  ~Cell() {}
};

OK(wrong_size) { operator delete(operator new(24), 8); }
OK(wrong_alignment) { operator delete(operator new(24, std::align_val_t(64))); }
OK(cookie) { opaque(new Cell[3])[-1].value = 3; }
OK(negative_size) { memset(malloc(8), 0, opaque(-2)); }

OK(memory_overlaps) {
  char *bytes = (char *)calloc(32, 1);
  memcpy(opaque(bytes + 2), bytes, 8);
}

OK(string_overlaps) {
  char *text = strdup("abcdef");
  strcpy(text, opaque(text + 1));
}

OK(too_big) { EXPECT(!opaque((char *)malloc(opaque(SIZE_MAX / 2)))); }
OK(calloc_overflow) { EXPECT(!opaque((char *)calloc(opaque(SIZE_MAX / 2), 4))); }
OK(reallocarray_overflow) {
  EXPECT(!opaque((char *)reallocarray(nullptr, opaque(SIZE_MAX / 2), 4)));
}
OK(bad_memalign) { EXPECT(!opaque((char *)memalign(opaque(17), 4))); }
OK(bad_aligned_alloc) { EXPECT(!opaque((char *)aligned_alloc(opaque(17), 34))); }

OK(bad_posix_memalign) {
  void *object;
  EXPECT(posix_memalign(&object, opaque(2), 4));
}
