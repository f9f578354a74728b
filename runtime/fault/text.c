#include "fault/text.h"

void __cup_add_text(struct text *text, const char *string, size_t most) {
  const unsigned char *bytes = (const unsigned char *)string;
  for (size_t i = 0; i < most && bytes[i]; i++) {
    // UTF-8 encodes the controls from U+0080 to U+009F in two bytes.
    int is_wide_control = bytes[i] == 0xc2 && bytes[i + 1] >= 0x80 && bytes[i + 1] < 0xa0;
    add_byte(text, is_wide_control || bytes[i] < ' ' || bytes[i] == 127 ? '?' : bytes[i]);
    i += is_wide_control;
  }
}

void __cup_add_digits(struct text *text, uint64_t value, unsigned base) {
  if (value >= base) __cup_add_digits(text, value / base, base);
  add_byte(text, "0123456789abcdef"[value % base]);
}
