#include "scenario.h"

#define READ_WORD(name, ...)                                                                       \
  __attribute__((__VA_ARGS__)) static inline uint64_t name(const char *text) {                     \
    return *(const uint64_t *)text;                                                                \
  }
READ_WORD(by_name, no_sanitize("address"))
READ_WORD(by_old_name, no_sanitize_address)
READ_WORD(by_disabling, disable_sanitizer_instrumentation)
READ_WORD(forced_inline, no_sanitize("address"), always_inline)
READ_WORD(other_sanitizer, no_sanitize("undefined"))
READ_WORD(helper, always_inline)

OK(words) {
  char *text = opaque(strdup("abc"));
  EXPECT((char)by_name(text) == 'a' && (char)by_old_name(text) == 'a');
  EXPECT((char)by_disabling(text) == 'a' && (char)forced_inline(text) == 'a');
  use(by_name(text) + by_old_name(text) + by_disabling(text) + forced_inline(text));
}
BUG(only_address_counts, "heap-buffer-overflow: read of 8 bytes") {
  use(other_sanitizer(opaque(strdup("abc"))));
}

__attribute__((no_sanitize("address"))) static uint64_t through_helper(const char *text) {
  return helper(text);
}
OK(inlined_helper_follows_its_caller) { use(through_helper(opaque(strdup("abc")))); }

static char checked_byte(const char *text) { return text[4]; }
__attribute__((no_sanitize("address"))) static char calls_checked(const char *text) {
  return checked_byte(text);
}
BUG(callee_stays_checked, "heap-buffer-overflow: read of 1 byte at offset 4") {
  use(calls_checked(opaque(strdup("abc"))));
}

__attribute__((no_sanitize("address"))) static char byte_at(const char *text, long index) {
  return text[index];
}
OK(strayed) {
  char *text = strdup("abc");
  EXPECT(byte_at(opaque(text + 4096), opaque(-4095)) == 'b');
  EXPECT(byte_at(opaque(text - (3L << 29)), opaque(3L << 29)) == 'a');
}
OK(dead) {
  char *text = strdup("abc");
  free(opaque(text));
  for (int i = 0; i < 1000; i++) {
    use(by_name(opaque(text)));
    free(opaque(malloc(8)));
  }
}

struct record {
  char name[4], rest[4];
};
__attribute__((no_sanitize("address"))) static char past_field(struct record *record, int index) {
  return record->name[index];
}
OK(field) { EXPECT(past_field(&(struct record){"abc", "def"}, opaque(5)) == 'e'); }

__attribute__((no_sanitize("address"), aligned(16))) char exempt[3] = "ab";
__attribute__((aligned(16))) char bounded[3] = "ab";
OK(exempt_global) { use(checked_byte(opaque(exempt))); }
BUG(other_global, "global-buffer-overflow") { use(checked_byte(opaque(bounded))); }
