// String functions look their bounds up once, and then work on real addresses, 16 bytes at a time.
// A read may pass an object's end, but never the end of its page, and what it finds there is
// ignored.
#pragma once
#include "core/check.h"
#include <emmintrin.h>

#define LANES 16
#define INLINE static inline __attribute__((always_inline))

INLINE __m128i load_lanes(const void *from) { return _mm_loadu_si128(from); }
INLINE void store_lanes(void *to, __m128i lanes) { _mm_storeu_si128(to, lanes); }
INLINE unsigned equal_lanes(__m128i a, __m128i b) {
  return _mm_movemask_epi8(_mm_cmpeq_epi8(a, b));
}
INLINE int ends_page(const void *address) { return (uint64_t)address % PAGE > PAGE - LANES; }
INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

// The index of the first `byte` (or zero, if `or_zero`) in `limit` bytes; else `limit` or more.
INLINE size_t find_byte(const char *real, size_t limit, int byte, int or_zero) {
  if (!limit) return 0;
  __m128i wanted = _mm_set1_epi8(byte);
  size_t skipped = (uint64_t)real % LANES;
  for (const char *block = real - skipped;; block += LANES, skipped = 0) {
    __m128i lanes = _mm_load_si128((const __m128i *)block);
    unsigned found =
        (equal_lanes(lanes, wanted) | (or_zero ? equal_lanes(lanes, _mm_setzero_si128()) : 0)) >>
        skipped;
    if (found) return block + skipped - real + __builtin_ctz(found);
    if ((size_t)(block + LANES - real) >= limit) return limit;
  }
}

// The index of the first `byte` or terminator, which must both come before the object's end.
INLINE size_t scan_string(const char *string, int byte) {
  size_t room = room_at(string), index = find_byte(real_address(string), room, byte, 1);
  if (UNLIKELY(index >= room)) ran_off(string, room);
  return index;
}

// Compares at most `limit` bytes, up to a difference or a terminator.
INLINE int compare_strings(const char *left, const char *right, size_t limit) {
  size_t left_room = room_at(left), right_room = room_at(right), index = 0;
  size_t readable = smaller(limit, smaller(left_room, right_room));
  const unsigned char *a = real_address(left), *b = real_address(right);
  while (index < readable) {
    if (UNLIKELY(ends_page(a + index) || ends_page(b + index))) {
      if (a[index] != b[index] || !a[index]) break;
      index++;
      continue;
    }
    __m128i lanes = load_lanes(a + index);
    unsigned stops = (equal_lanes(lanes, load_lanes(b + index)) ^ 0xffff) |
                     equal_lanes(lanes, _mm_setzero_si128());
    index += stops ? __builtin_ctz(stops) : LANES;
    if (stops) break;
  }
  if (LIKELY(index < readable)) return a[index] - b[index];
  if (readable == limit) return 0;
  ran_off(readable == left_room ? left : right, readable);
}

// This takes real addresses, and the two ranges may overlap.
void __cup_move(void *to, const void *from, size_t size);
