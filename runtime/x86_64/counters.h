// The executor's fast scan of the coverage counters, with SSSE3.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <tmmintrin.h>

// Nearly every input brings no new coverage, and this scan shows that without a branch for each
// edge. It zeroes the counters and adds them to `*cost`, 64 at a time, and stops at the first group
// with a hit count whose bit is missing from `buckets`. Returns whether it got to the end. Unless
// `path` is null, it gets a hash of the set of edges that were reached.
__attribute__((target("ssse3"))) static bool drain_seen_counters(uint8_t *counters,
                                                                 size_t edge_count,
                                                                 const uint8_t *buckets,
                                                                 uint32_t *cost, uint64_t *path) {
  const __m128i by_low = _mm_setr_epi8(0, 1, 2, 4, 8, 8, 8, 8, 16, 16, 16, 16, 16, 16, 16, 16);
  const __m128i by_high =
      _mm_setr_epi8(0, 32, 64, 64, 64, 64, 64, 64, -128, -128, -128, -128, -128, -128, -128, -128);
  const __m128i nibble = _mm_set1_epi8(15), zero = {0};
  const __m128i *seen = (const __m128i *)buckets;
  __m128i *lanes = (__m128i *)counters, *end = lanes + (edge_count + 15) / 16, sum = zero;
#define IS_ZERO(lane) (_mm_movemask_epi8(_mm_cmpeq_epi8(lane, zero)) == 0xffff)
  for (; lanes < end; lanes += 4, seen += 4) {
    if (IS_ZERO(lanes[0] | lanes[1] | lanes[2] | lanes[3])) continue;
    __m128i unseen = zero, hits = zero;
#pragma unroll
    for (int i = 0; i < 4; i++) {
      __m128i low = _mm_shuffle_epi8(by_low, lanes[i] & nibble);
      __m128i high = _mm_shuffle_epi8(by_high, _mm_srli_epi16(lanes[i], 4) & nibble);
      unseen |= _mm_max_epu8(low, high) & ~seen[i];
      hits += _mm_sad_epu8(lanes[i], zero);
    }
    if (!IS_ZERO(unseen)) break;
    sum += hits;
    if (path) {
      uint64_t missed = 0;
#pragma unroll
      for (int i = 0; i < 4; i++)
        missed = missed << 16 | _mm_movemask_epi8(_mm_cmpeq_epi8(lanes[i], zero));
      *path = (*path ^ *path >> 32 ^ (missed + (uint64_t)lanes)) * 0x9e3779b97f4a7c15;
    }
    lanes[0] = lanes[1] = lanes[2] = lanes[3] = zero;
  }
#undef IS_ZERO
  *cost += sum[0] + sum[1];
  return lanes >= end;
}
