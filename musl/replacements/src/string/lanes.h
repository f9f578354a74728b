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

// A scan that has used up its clean room goes on here, since its object may be poisoned in places.
// Returns the index of what it finds, or `limit`.
static __attribute__((noinline, cold, unused)) size_t find_past_poison(const char *string,
                                                                       size_t limit, int byte,
                                                                       int or_zero) {
  size_t readable = smaller(limit, __cup_extent_at((uint64_t)string, (uint64_t)string));
  size_t index = smaller(find_byte(real_address(string), readable, byte, or_zero), readable);
  __cup_check_scan(string, smaller(index + 1, limit));
  return index;
}

// The index of the first `byte` or terminator, which must both come before the object's end.
INLINE size_t scan_string(const char *string, int byte) {
  size_t room = clean_room_at(string), index = find_byte(real_address(string), room, byte, 1);
  return LIKELY(index < room) ? index : find_past_poison(string, SIZE_MAX, byte, 1);
}

// The index of the first difference or terminator in `readable` bytes; else `readable` or more.
INLINE size_t find_difference(const unsigned char *a, const unsigned char *b, size_t readable) {
  size_t index = 0;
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
  return index;
}

static __attribute__((noinline, cold, unused)) int
compare_past_poison(const char *left, const char *right, size_t limit) {
  size_t readable = smaller(limit, smaller(__cup_extent_at((uint64_t)left, (uint64_t)left),
                                           __cup_extent_at((uint64_t)right, (uint64_t)right)));
  const unsigned char *a = real_address(left), *b = real_address(right);
  size_t index = smaller(find_difference(a, b, readable), readable);
  // The report is about the string that goes wrong first.
  size_t valid = __cup_accessible_bytes((uint64_t)right, (uint64_t)right, index);
  __cup_check_scan(left, smaller(valid + 1, limit));
  __cup_check_scan(right, smaller(valid + 1, limit));
  return index < limit ? a[index] - b[index] : 0;
}

// Compares at most `limit` bytes, up to a difference or a terminator.
INLINE int compare_strings(const char *left, const char *right, size_t limit) {
  size_t readable = smaller(limit, smaller(clean_room_at(left), clean_room_at(right)));
  const unsigned char *a = real_address(left), *b = real_address(right);
  size_t index = find_difference(a, b, readable);
  if (LIKELY(index < readable)) return a[index] - b[index];
  return readable == limit ? 0 : compare_past_poison(left, right, limit);
}
