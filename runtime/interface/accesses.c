// The sanitizers' unaligned accesses, and their notifications that need no action here.
#include "core/check.h"

#define WEAK __attribute__((weak))

#define UNALIGNED(bits)                                                                            \
  typedef uint##bits##_t __attribute__((aligned(1), may_alias)) unaligned##bits;                   \
  WEAK uint##bits##_t __sanitizer_unaligned_load##bits(const void *pointer) {                      \
    return *(const unaligned##bits *)checked(pointer, bits / 8, CUP_READ);                         \
  }                                                                                                \
  WEAK void __sanitizer_unaligned_store##bits(void *pointer, uint##bits##_t value) {               \
    *(unaligned##bits *)checked(pointer, bits / 8, CUP_WRITE) = value;                             \
  }

UNALIGNED(16)
UNALIGNED(32)
UNALIGNED(64)

// These return nothing, so one empty function serves whatever their parameters are.
static void ignore(void) {}
#define IGNORED(name) WEAK void name(void) __attribute__((alias("ignore")))

// A local's poison ends with its capability, however its frame is left.
IGNORED(__asan_handle_no_return);
// The runtime opens no file that it would need to open before a sandbox closes.
IGNORED(__sanitizer_sandbox_on_notify);
// The pass traces the program's comparisons itself.
IGNORED(__sanitizer_weak_hook_memcmp);
IGNORED(__sanitizer_weak_hook_memmem);
IGNORED(__sanitizer_weak_hook_strcmp);
IGNORED(__sanitizer_weak_hook_strncmp);
IGNORED(__sanitizer_weak_hook_strcasecmp);
IGNORED(__sanitizer_weak_hook_strncasecmp);
IGNORED(__sanitizer_weak_hook_strstr);
IGNORED(__sanitizer_weak_hook_strcasestr);
