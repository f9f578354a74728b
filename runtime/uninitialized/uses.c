#include "uninitialized/uses.h"
#include "core/check.h"
#include "core/strings.h"
#include "fault/ending.h"
#include "fault/report.h"
#include "fault/text.h"
#include "hooks.h"
#include "uninitialized/notes.h"
#include "uninitialized/origins.h"

static int is_off, expects_use, has_seen_expected_use;
static PASSED int scopes_without_checks;
static PASSED uint32_t latest_origin;

static int turn_off_for_foreign_code(void) {
  const char *name = __cup_find_foreign_code();
  if (!name) return 0;
  if (__atomic_exchange_n(&is_off, 1, __ATOMIC_RELAXED)) return 1;
  char bytes[1024];
  struct text text = {bytes, 0, sizeof bytes};
  add(&text, "cup: warning: uninitialised values are not reported, because ");
  add(&text, stripped_text(name));
  add(&text, " has code that -fsanitize=memory did not instrument");
  end_line(&text);
  RAW(SYS_write, 2, text.bytes, text.length);
  return 1;
}

__attribute__((noinline)) void __cup_note_use(struct cup_use use, uint32_t origin) {
  if (is_off || !__cup_is_of_this_era(origin) || scopes_without_checks || __cup_report.kind ||
      turn_off_for_foreign_code())
    return;
  latest_origin = origin;
  if (expects_use) return (void)(has_seen_expected_use = 1);
  use.origin = *__cup_origin_record(origin);
  uint32_t key = __cup_origin_key(&use.origin);
  if (__cup_passes_use && __cup_passes_use(key, (uint64_t)__builtin_frame_address(0))) return;
  __cup_violation(0, 0, 0, CUP_UNINITIALIZED, (uint64_t)&use, key);
}

void __cup_check_bytes(struct cup_use use, uint64_t address, size_t size) {
  // Bytes of an earlier era may come before some of this one.
  for (size_t offset = 0; !is_off && offset < size; offset++) {
    offset += __cup_find_unwritten(address + offset, size - offset);
    if (offset == size || !__cup_is_of_this_era(*origin_of(address + offset))) continue;
    use.offset += offset;
    return __cup_note_use(use, *origin_of(address + offset));
  }
}

// The pass calls the rest of these.

void __msan_warning_with_origin(uint32_t origin) { __cup_note_use(USE_IN_CODE, origin); }

// A function with thousands of checks calls these, which keeps its code short.
#define SIZED(bytes, type)                                                                         \
  void __msan_maybe_warning_##bytes(type shadow, uint32_t origin) {                                \
    if (UNLIKELY(shadow)) __cup_note_use(USE_IN_CODE, origin);                                     \
  }                                                                                                \
  void __msan_maybe_store_origin_##bytes(type shadow, void *address, uint32_t origin) {            \
    if (UNLIKELY(shadow)) __cup_set_origin((uint64_t)address, bytes, origin);                      \
  }
SIZED(1, uint8_t)
SIZED(2, uint16_t)
SIZED(4, uint32_t)
SIZED(8, uint64_t)

// These are the functions of <sanitizer/msan_interface.h> that decide what is reported.

uint32_t __msan_get_umr_origin(void) { return latest_origin; }

void __msan_set_expect_umr(int expects) {
  if (expects_use && !expects && !has_seen_expected_use)
    __cup_give_up("__msan_set_expect_umr was called, and no uninitialised value was used");
  has_seen_expected_use = 0;
  expects_use = expects;
}

void __msan_scoped_disable_interceptor_checks(void) { scopes_without_checks++; }
void __msan_scoped_enable_interceptor_checks(void) { scopes_without_checks--; }
