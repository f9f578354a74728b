#include "fault/overlaps.h"
#include "core/lookup.h"
#include "core/options.h"
#include "core/public.h"
#include <cup.h>

uint64_t __cup_string_bytes(const char *string, uint64_t width, uint64_t limit);

struct sizes {
  size_t written, read;
};

// These are AddressSanitizer's ranges. What a function appends to counts as written, and the zeros
// that it pads with do not.
static struct sizes sizes_of(enum cup_copier copier, const char *to, const char *from,
                             size_t limit) {
  size_t width = copier >= CUP_WMEMCPY ? sizeof(wchar_t) : 1;
  if (copier == CUP_MEMCPY || copier == CUP_WMEMCPY)
    return (struct sizes){cup_strip(to) == cup_strip(from) ? 0 : limit * width, limit * width};
  size_t length = __cup_string_bytes(from, width, limit);
  size_t read = length / width < limit ? length + width : length;
  if (copier == CUP_STRCAT || copier == CUP_STRNCAT || copier >= CUP_WCSCAT)
    return (struct sizes){length ? __cup_string_bytes(to, width, SIZE_MAX) + length + width : 0,
                          read};
  return (struct sizes){read, read};
}

static int are_surely_apart(uint64_t to, uint64_t from) {
  return cup_is_enriched(to & from) && !same_id(to, from) && !__cup_has_narrowed;
}

static void check_copy(enum cup_copier copier, const void *to, const void *from, size_t limit) {
  if (are_surely_apart((uint64_t)to, (uint64_t)from)) return;
  uint64_t destination = stripped((uint64_t)to), source = stripped((uint64_t)from);
  int is_on = copier == CUP_MEMCPY || copier == CUP_WMEMCPY ? __cup_options.replace_intrin
                                                            : __cup_options.replace_str;
  if (!is_on || destination < PAGE || source < PAGE) return;
  struct sizes sizes = sizes_of(copier, to, from, limit);
  if (!sizes.written || sizes.written > room_at(to) || sizes.read > room_at(from)) return;
  if (destination + sizes.written <= source || source + sizes.read <= destination) return;
  // Instrumented code checks a copy's bounds itself, and gives memcpy the real addresses.
  uint64_t pointer = cup_is_enriched((uint64_t)to) ? (uint64_t)to : __cup_pointer_to(destination);
  __cup_violation(pointer, pointer, sizes.written, CUP_OVERLAP, pointer + (source - destination),
                  copier);
}

RESUMABLE void __cup_recheck_copy(const void *to, const void *from, size_t size) {
  check_copy(CUP_MEMCPY, to, from, size);
}

// musl/edits.ts puts a call of each at the start of its function.
#define CHECK(name, copier)                                                                        \
  void __cup_check_##name(const void *to, const void *from, size_t limit) {                        \
    check_copy(copier, to, from, limit);                                                           \
  }
CHECK(strcpy, CUP_STRCPY)
CHECK(stpncpy, CUP_STRNCPY)
CHECK(strcat, CUP_STRCAT)
CHECK(strncat, CUP_STRNCAT)
CHECK(wmemcpy, CUP_WMEMCPY)
CHECK(wcscpy, CUP_WCSCPY)
CHECK(wcsncpy, CUP_WCSNCPY)
CHECK(wcscat, CUP_WCSCAT)
CHECK(wcsncat, CUP_WCSNCAT)
