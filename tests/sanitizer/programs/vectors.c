// needs: avx2
// flags: -mavx2
#include "scenario.h"
#include <immintrin.h>

static int *numbers(int count) {
  int *array = malloc(count * sizeof *array);
  for (int i = 0; i < count; i++) array[i] = i;
  return opaque(array);
}

static __m256i first_lanes(int count) {
  return _mm256_cmpgt_epi32(_mm256_set1_epi32(opaque(count)),
                            _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

OK(masked_lanes_are_not_accessed) {
  int *three = numbers(3);
  _mm256_maskstore_epi32(three, first_lanes(3), _mm256_set1_epi32(9));
  EXPECT(_mm256_extract_epi32(_mm256_maskload_epi32(three, first_lanes(3)), 2) == 9);
  _mm256_maskstore_epi32(three + 100, first_lanes(0), _mm256_set1_epi32(9));
  __m256i indices = _mm256_setr_epi32(2, 1, 0, 99, 99, 99, 99, 99);
  EXPECT(_mm256_extract_epi32(
             _mm256_mask_i32gather_epi32(indices, numbers(3), indices, first_lanes(3), 4), 0) == 2);
  _mm_maskmoveu_si128(_mm_set1_epi8(1), _mm256_castsi256_si128(first_lanes(3)), (char *)three);
  _mm_prefetch((char *)(three + 1000), _MM_HINT_T0);
  EXPECT(three[2] == 0x01010101);
}

NOINLINE static void copy_where_positive(int *restrict to, const int *from, const int *flags,
                                         int count) {
  for (int i = 0; i < count; i++)
    if (flags[i] > 0) to[i] = from[i]; // <-
}

OK(vectorised_conditional_loop) {
  int *flags = calloc(256, sizeof *flags), *to = numbers(5);
  flags[4] = 1;
  copy_where_positive(to, numbers(5), flags, opaque(256));
  EXPECT(to[4] == 4);
}

OK(vectorised_table_of_pointers) {
  static char bytes[64];
  char *pointers[64];
  for (int i = 0; i < 64; i++) pointers[i] = bytes + i;
  EXPECT(opaque(pointers)[63] == opaque(bytes) + 63);
}

BUG(conditional_loop, "heap-buffer-overflow: read") {
  int *flags = calloc(256, sizeof *flags);
  flags[5] = 1;
  copy_where_positive(numbers(256), numbers(5), flags, opaque(256));
}

BUG(whole_vector, "heap-buffer-overflow: write of 32 bytes at offset 0 of a 28-byte") {
  _mm256_storeu_si256((__m256i *)numbers(7), first_lanes(1)); // <-
}

BUG(masked_store, "heap-buffer-overflow: write of 16 bytes at offset 0 of a 12-byte") {
  _mm256_maskstore_epi32(numbers(3), first_lanes(4), first_lanes(1)); // <-
}

BUG(gather, "heap-buffer-overflow: read of 4 bytes at offset 12 of a 12-byte") {
  __m256i indices = _mm256_setr_epi32(0, opaque(3), 0, 0, 0, 0, 0, 0);
  use(_mm256_extract_epi32(_mm256_i32gather_epi32(numbers(3), indices, 4), 1)); // <-
}

OK(gather_of_pointers) {
  long *first = calloc(1, sizeof(long)), second = 7;
  __m256i pointers = _mm256_set_epi64x((long)first, (long)&second, (long)first, (long)&second);
  __m256i values = _mm256_i64gather_epi64((long long *)0, pointers, 1);
  EXPECT(_mm256_extract_epi64(values, 0) == 7 && _mm256_extract_epi64(values, 3) == 0);
}
