// Formats with checksums, of which the argument -format=INDEX chooses one. Most have a bug behind
// the checksum that takes several further steps to reach.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef const uint8_t *bytes;
#define INLINE static inline __attribute__((always_inline))
#define FORMAT(name) __attribute__((noinline)) void name(bytes d, size_t n)

INLINE uint32_t crc32(bytes d, size_t n) {
  uint32_t crc = -1;
  for (size_t i = 0; i < n; i++) {
    crc ^= d[i];
    for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
  }
  return ~crc;
}

INLINE uint32_t adler32(bytes d, size_t n) {
  uint32_t low = 1, high = 0;
  for (size_t i = 0; i < n; i++) low = (low + d[i]) % 65521, high = (high + low) % 65521;
  return high << 16 | low;
}

INLINE uint64_t fnv64(bytes d, size_t n, uint64_t hash) {
  for (size_t i = 0; i < n; i++) hash = (hash ^ d[i]) * 0x100000001b3;
  return hash ^ hash >> 29;
}

static __attribute__((noinline)) void digest(bytes d, size_t n, uint8_t *out, size_t size) {
  for (size_t i = 0; i < size; i++) out[i] = fnv64(d, n, 77 + i * 1000003) >> 8;
}

INLINE uint64_t little(bytes d, size_t width) {
  uint64_t value = 0;
  return memcpy(&value, d, width), value;
}

INLINE uint64_t big(bytes d, size_t width) {
  return __builtin_bswap64(little(d, width)) >> (64 - 8 * width);
}

INLINE uint64_t numeral(bytes d, size_t width, int radix) {
  char text[32] = {0};
  return strtoull(memcpy(text, d, width), NULL, radix);
}

// Each step is a branch of its own, and needs a change of the data under the checksum.
INLINE void payload(bytes d, size_t n) {
  static volatile int steps;
  if (n < 8 || little(d, 4) != 0x44414f4c) return;
  if (steps++, d[4] != 0x91) return;
  if (steps++, d[5] != 'q') return;
  if (steps++, big(d + 6, 2) == 0x1234) abort();
}

FORMAT(crc_before) {
  if (n >= 12 && little(d, 4) == crc32(d + 4, n - 4)) payload(d + 4, n - 4);
}

FORMAT(adler_after) {
  if (n >= 12 && big(d + n - 4, 4) == adler32(d, n - 4)) payload(d, n - 4);
}

FORMAT(negated_sum) {
  if (n < 10) return;
  uint16_t sum = 0;
  for (size_t i = 2; i < n; i++) sum += d[i] * 257;
  if (big(d, 2) == (uint16_t)-sum) payload(d + 2, n - 2);
}

FORMAT(three_bytes) {
  if (n >= 11 && big(d, 3) == (fnv64(d + 3, n - 3, 5) & 0xffffff)) payload(d + 3, n - 3);
}

FORMAT(wide_hash) {
  if (n >= 16 && little(d + n - 8, 8) == fnv64(d, n - 8, 5)) payload(d, n - 8);
}

FORMAT(hexadecimal) {
  if (n >= 16 && numeral(d, 8, 16) == crc32(d + 8, n - 8)) payload(d + 8, n - 8);
}

FORMAT(decimal) {
  bytes colon = memchr(d, ':', n < 24 ? n : 24);
  if (!colon) return;
  size_t rest = d + n - colon - 1;
  if (rest >= 8 && numeral(d, colon - d, 10) == adler32(colon + 1, rest)) payload(colon + 1, rest);
}

FORMAT(printed_digest) {
  uint8_t sum[32];
  char text[65];
  if (n < 72) return;
  digest(d + 64, n - 64, sum, sizeof sum);
  for (int i = 0; i < 64; i++) text[i] = "0123456789abcdef"[sum[i / 2] >> (i % 2 ? 0 : 4) & 15];
  if (!memcmp(d, text, 64)) payload(d + 64, n - 64);
}

FORMAT(digest_by_memcmp) {
  uint8_t sum[20];
  if (n < 28) return;
  digest(d, n - 20, sum, sizeof sum);
  if (!memcmp(sum, d + n - 20, 20)) payload(d, n - 20);
}

FORMAT(digest_by_loop) {
  static volatile size_t size = 16;
  uint8_t sum[16];
  if (n < 24) return;
  digest(d + 16, n - 16, sum, sizeof sum);
  for (size_t i = 0; i < size; i++)
    if (sum[i] != d[i]) return;
  payload(d + 16, n - 16);
}

FORMAT(digest_by_unrolled_loop) {
  uint8_t sum[8];
  if (n < 16) return;
  digest(d, n - 8, sum, sizeof sum);
#pragma unroll
  for (size_t i = 0; i < 8; i++)
    if (sum[i] != d[n - 8 + i]) return;
  payload(d, n - 8);
}

FORMAT(digest_in_constant_time) {
  uint8_t sum[16], difference = 0;
  if (n < 24) return;
  digest(d + 16, n - 16, sum, sizeof sum);
  for (size_t i = 0; i < 16; i++) difference |= sum[i] ^ d[i];
  if (!difference) payload(d + 16, n - 16);
}

FORMAT(nested) {
  if (n < 24 || little(d, 4) != crc32(d + 4, n - 4)) return;
  if (big(d + n - 4, 4) != adler32(d + 4, n - 8)) return;
  if (little(d + 4, 8) == fnv64(d + 12, n - 16, 5)) payload(d + 12, n - 16);
}

FORMAT(third_record) {
  for (int record = 0; n >= 12; record++, d += 12, n -= 12) {
    if (big(d + 8, 4) != crc32(d, 8)) return;
    if (record == 2) payload(d, 8);
  }
}

// No input can reach this bug, because the two sums differ by one. A bypassed check would.
FORMAT(impossible) {
  static volatile uint32_t one = 1;
  if (n < 12 || little(d, 4) != crc32(d + 4, n - 4)) return;
  if (little(d, 4) == crc32(d + 4, n - 4) + one) abort();
}

// These comparisons depend on many bytes, and on a field, but none is a checksum's.
FORMAT(bounds) {
  static volatile int steps;
  if (n < 16) return;
  uint32_t total = 0;
  for (size_t i = 4; i < n; i++) total += d[i];
  if (little(d, 4) > total) steps += adler32(d, n);
  if (little(d, 8) == little(d + 8, 8)) steps++;

  uint8_t folded[8];
  static volatile size_t size = sizeof folded;
  for (size_t i = 0; i < sizeof folded; i++) folded[i] = d[8 + i] ^ 0x20;
  if (!memcmp(folded, d, size)) steps += 2;

  uint8_t letters = 0;
  for (size_t i = 1; i < 16; i++) letters += d[i] > 64 ? 1 + d[i] % 2 : 0;
  if (letters / 2 == d[0]) steps += 3;
}

static int chosen;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  chosen = atoi((*argv)[1] + strlen("-format="));
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static void (*const formats[])(bytes, size_t) = {crc_before,
                                                   adler_after,
                                                   negated_sum,
                                                   three_bytes,
                                                   wide_hash,
                                                   hexadecimal,
                                                   decimal,
                                                   printed_digest,
                                                   digest_by_memcmp,
                                                   digest_by_loop,
                                                   digest_by_unrolled_loop,
                                                   digest_in_constant_time,
                                                   nested,
                                                   third_record,
                                                   impossible,
                                                   bounds};
  formats[chosen](data, size);
  return 0;
}
