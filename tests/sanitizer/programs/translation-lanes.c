// needs: avx2 avx512bw
// flags: -mavx512bw
// Masked accesses and gathers in assembly are checked lane by lane.
#include "scenario.h"
#include <immintrin.h>

static void store_bytes(void *to, __mmask64 mask) {
  __asm__ volatile("vmovdqu8 %%zmm0, (%0)%{%1%}" : : "r"(to), "Yk"(mask) : "memory");
}

static void store_ints(void *to, __m128i mask) {
  __asm__ volatile("vpmaskmovd %1, %1, (%0)" : : "r"(to), "x"(mask) : "memory");
}

static void compress_ints(void *to, __mmask16 mask) {
  __asm__ volatile("vpcompressd %%zmm0, (%0)%{%1%}" : : "r"(to), "Yk"(mask) : "memory");
}

static void gather(void *from, __m128i indexes, __m128i mask) {
  __m128i result;
  __asm__ volatile("vpgatherdd %1, (%2,%3,1), %0"
                   : "=&x"(result), "+&x"(mask)
                   : "r"(from), "x"(indexes)
                   : "memory");
}

static void scatter(void *to, __m512i indexes, __mmask8 mask) {
  __asm__ volatile("vpscatterqq %2, (%1,%2,8)%{%0%}"
                   : "+Yk"(mask)
                   : "r"(to), "v"(indexes)
                   : "memory");
}

OK(idle_lanes_may_lie_outside) {
  char *bytes = malloc(12);
  store_bytes(bytes - 4, 0xfff0);
  store_ints(bytes, _mm_setr_epi32(-1, 0, -1, 0));
  compress_ints(bytes, 0x8101);
  gather(bytes, _mm_setr_epi32(0, 11, 500, 8), _mm_setr_epi32(-1, -1, 0, -1));
  scatter(bytes, _mm512_setr_epi64(9, 0, 9, 9, 9, 9, 9, 9), 2);
  free(bytes);
  store_bytes(bytes, 0);
}

BUG(masked_byte, "heap-buffer-overflow: write of 1 byte at offset 40 of a 12-byte") {
  store_bytes(malloc(12), 1UL << 40 | 1);
}

BUG(masked_int, "heap-buffer-overflow: write of 4 bytes at offset 12 of a 12-byte") {
  store_ints(malloc(12), _mm_set1_epi32(-1));
}

BUG(compressed, "heap-buffer-overflow: write of 16 bytes at offset 0 of a 12-byte") {
  compress_ints(malloc(12), 0x8111);
}

BUG(gathered, "heap-buffer-overflow: read of 4 bytes at offset -1 of a 12-byte") {
  gather(malloc(12), _mm_setr_epi32(0, 4, -1, 8), _mm_set1_epi32(-1));
}

BUG(scattered, "heap-buffer-overflow: write of 8 bytes at offset 8 of a 12-byte") {
  scatter(malloc(12), _mm512_setr_epi64(0, 0, 0, 0, 0, 0, 0, 1), 0xff);
}
