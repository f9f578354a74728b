#include "fault/check_operands.h"
#include "core/check.h"
#include "core/strings.h"

enum { INTEGER, FLOAT };
#define FLOAT_DIGITS 6

struct operand __cup_operand(const struct type *type, uint64_t handle) {
  return (struct operand){(const struct type *)stripped((uint64_t)type), handle};
}

// An integer's `info` is twice the logarithm of its width, plus 1 if it has a sign.
static int is_signed(struct operand operand) { return operand.type->info & 1; }

unsigned __cup_operand_bits(struct operand operand) {
  return operand.type->kind == INTEGER && operand.type->info < 16 ? 1 << operand.type->info / 2 : 0;
}

__int128 __cup_operand_value(struct operand operand) {
  unsigned bits = __cup_operand_bits(operand);
  unsigned __int128 value = operand.handle;
  if (!bits) return 0;
  if (bits > 64) __builtin_memcpy(&value, (const void *)stripped(operand.handle), sizeof value);
  value <<= 128 - bits;
  return is_signed(operand) ? (__int128)value >> (128 - bits) : (__int128)(value >> (128 - bits));
}

int __cup_operand_is_negative(struct operand operand) {
  return is_signed(operand) && __cup_operand_value(operand) < 0;
}

// This divides 32 bits at a time, since the runtime does not link the compiler's wide division.
static void add_wide_digits(struct text *text, unsigned __int128 value) {
  unsigned __int128 quotient = 0;
  uint64_t rest = 0;
  for (int shift = 96; shift >= 0; shift -= 32) {
    rest = rest << 32 | (uint32_t)(value >> shift);
    quotient = quotient << 32 | rest / 10;
    rest %= 10;
  }
  if (quotient) add_wide_digits(text, quotient);
  add_byte(text, '0' + rest);
}

// The text is that of printf's %g, for the values that can be out of an integer's range.
static void add_float(struct text *text, long double value) {
  if (__builtin_isnan(value)) return add(text, "nan");
  if (value < 0) add(text, "-"), value = -value;
  if (__builtin_isinf(value)) return add(text, "inf");
  int exponent = 0;
  for (; value >= 9.999995L; value /= 10) exponent++;
  uint32_t digits = value * 100000 + 0.5L;
  int point = exponent < FLOAT_DIGITS ? exponent + 1 : 1;
  for (int i = 0, unit = 100000; i < point || digits; i++, digits %= unit, unit /= 10) {
    if (i == point) add(text, ".");
    add_byte(text, '0' + digits / unit);
  }
  if (exponent >= FLOAT_DIGITS) add_number(text, exponent < 10 ? "e+0" : "e+", exponent, "");
}

static void add_value(struct text *text, struct operand operand) {
  if (__cup_operand_bits(operand)) {
    unsigned __int128 value = __cup_operand_value(operand);
    if (__cup_operand_is_negative(operand)) add(text, "-"), value = -value;
    return add_wide_digits(text, value);
  }
  union {
    uint64_t handle;
    float narrow;
    double wide;
  } held = {operand.handle};
  unsigned bits = operand.type->kind == FLOAT ? operand.type->info : 0;
  if (bits == 32 || bits == 64) return add_float(text, bits == 32 ? held.narrow : held.wide);
  // Only the name tells a long double from a __float128.
  for (const char *name = operand.type->name; bits && *name; name++)
    if (after_prefix(name, "long double'"))
      return add_float(text, *(const long double *)stripped(operand.handle));
  add(text, "a value");
}

void __cup_add_operands(struct text *text, const char *format, struct operand first,
                        struct operand second) {
  for (; *format; format++) {
    if (*format != '%') {
      add_byte(text, *format);
      continue;
    }
    char letter = *++format;
    if (letter == '0' || letter == '1') add_value(text, letter == '0' ? first : second);
    if (letter == 'a' || letter == 'b') add(text, (letter == 'a' ? first : second).type->name);
    if (letter == 'x' || letter == 'y')
      add_address(text, "", (letter == 'x' ? first : second).handle);
  }
}
