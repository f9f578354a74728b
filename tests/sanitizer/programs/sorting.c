#include "scenario.h"
#include <setjmp.h>

// An element begins with its key and its first position, and the rest repeats that position.
static unsigned char *elements(size_t count, size_t width, unsigned keys) {
  unsigned char *all = malloc(count * width);
  for (size_t i = 0; i < count; i++) {
    memset(all + i * width, i, width);
    memcpy(all + i * width, (uint16_t[]){rand() % keys, i}, 4);
  }
  return all;
}

static unsigned field(const void *element, int index) {
  uint16_t value;
  return *(uint16_t *)memcpy(&value, (const char *)element + 2 * index, 2);
}

static int by_key(const void *a, const void *b) { return (int)field(a, 0) - (int)field(b, 0); }

static void expect_each_once(const unsigned char *all, size_t count, size_t width) {
  char *seen = calloc(count + 1, 1);
  for (const unsigned char *next = all; next < all + count * width; next += width) {
    EXPECT(!seen[field(next, 1)]++);
    EXPECT(width == 4 || next[width - 1] == (unsigned char)field(next, 1));
  }
  free(seen);
}

static const size_t WIDTHS[] = {4, 8, 13, 700, 2049, 9000};
#define FOR_EACH_SHAPE                                                                             \
  for (const size_t *width = WIDTHS; width < *(&WIDTHS + 1); width++)                              \
    for (size_t count = 0; count < 60000 && count * *width < 1 << 20; count += 1 + count / 3)

OK(equal_elements_keep_their_order) {
  FOR_EACH_SHAPE {
    for (unsigned keys = 1; keys < 60000; keys *= 14) {
      unsigned char *all = elements(count, *width, keys);
      qsort(all, count, *width, by_key);
      expect_each_once(all, count, *width);
      for (size_t i = 1; i < count; i++) {
        const unsigned char *a = all + (i - 1) * *width, *b = a + *width;
        EXPECT(by_key(a, b) < 0 || (!by_key(a, b) && field(a, 1) < field(b, 1)));
      }
      free(all);
    }
  }
}

struct range {
  const unsigned char *first;
  size_t count, width;
  long calls_left;
  jmp_buf out;
};

static int at_random(const void *a, const void *b, void *argument) {
  struct range *range = argument;
  for (int i = 0; i < 2; i++) {
    size_t offset = (const unsigned char *)(i ? a : b) - range->first;
    EXPECT(offset < range->count * range->width && offset % range->width == 0);
  }
  if (!range->calls_left--) longjmp(range->out, 1);
  return rand() % 3 - 1;
}

OK(no_comparator_loses_an_element) {
  FOR_EACH_SHAPE {
    for (int leaves = 0; leaves < 2; leaves++) {
      unsigned char *all = elements(count, *width, 10);
      struct range range = {all, count, *width, leaves ? rand() % (count * 8 + 1) : -1};
      if (!setjmp(range.out)) qsort_r(all, count, *width, at_random, &range);
      expect_each_once(all, count, *width);
      free(all);
    }
  }
}

BUG(too_many_elements, "heap-buffer-overflow: read") {
  qsort(elements(100, 8, 10), opaque(101), 8, by_key);
}
