// The quick way from a short decimal number to floating point, for strtod, scanf and their kin.
#include <float.h>
#include <stdint.h>

// This is the largest power of ten that a long double holds exactly.
#define LARGEST_POWER 27
// With 18 digits, a larger one could overflow a float.
#define LARGEST_EXPONENT 20

static const long double POWERS[LARGEST_POWER + 1] = {
    1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,  1e7L,  1e8L,  1e9L,
    1e10L, 1e11L, 1e12L, 1e13L, 1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L,
    1e20L, 1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};

// Returns `digits` times ten to the `exponent`, for a type with a significand of `bits` bits, or 0
// if that takes longer arithmetic. Both operands are exact, so the result is correctly rounded. The
// caller rounds it again to its own type, which can go wrong only from exactly half way.
__attribute__((visibility("hidden"))) long double __scale_decimal(long long digits, int exponent,
                                                                  int bits) {
  if (exponent < -LARGEST_POWER || exponent > LARGEST_EXPONENT) return 0;
  union {
    long double value;
    uint64_t significand;
  } scaled = {exponent < 0 ? digits / POWERS[-exponent] : digits * POWERS[exponent]};
  int is_half_way = bits < LDBL_MANT_DIG && scaled.significand << bits == 1ULL << 63;
  return is_half_way ? 0 : scaled.value;
}
