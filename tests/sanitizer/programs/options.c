// tests/sanitizer/options.test.ts runs these scenarios with different options.
#include "scenario.h"
#include <sanitizer/allocator_interface.h>
#include <sanitizer/asan_interface.h>

const char *__asan_default_options(void) { return getenv("ASAN_DEFAULTS"); }
const char *__lsan_default_options(void) { return getenv("LSAN_DEFAULTS"); }
const char *__lsan_default_suppressions(void) { return getenv("SUPPRESSIONS"); }

static void *volatile global;

NOINLINE static void forget(void) {
  char junk[8192];
  global = NULL;
  use(memset(junk, 0, sizeof junk));
  use(snprintf(junk, sizeof junk, "%d %f", 1, 2.0));
}

static void overflow(void) { opaque((volatile char *)malloc(4))[opaque(4)] = 1; }

OK(nothing) {}
OK(overflow) { overflow(); }
OK(null) { *opaque((volatile char *)0) = 1; }
OK(abort) { abort(); }

OK(poison) {
  volatile char *object = opaque(malloc(16));
  __asan_poison_memory_region(object, 16);
  *object = 1;
}

OK(spare_capacity) {
  char *object = opaque(malloc(16));
  __sanitizer_annotate_contiguous_container(object, object + 16, object + 16, object);
  *(volatile char *)object = 1;
}

OK(allocate) {
  char *small = malloc(1 << 19);
  printf("%d %d", !opaque(malloc(2 << 20)), !opaque(realloc(small, 2 << 20)));
}

OK(fill) {
  volatile unsigned char *bytes = opaque(malloc(1000));
  printf("%d %d", bytes[0], bytes[999]);
}

static inline __attribute__((always_inline)) void vendor_inlined(void *child);

NOINLINE static void vendor_outer(void *child) { vendor_inlined(child); }
NOINLINE static void *make_child(void) { return opaque(malloc(12)); }
NOINLINE static void own_leak(void) { global = malloc(13); }

OK(leak) {
  vendor_outer(make_child());
  forget();
}

OK(two_leaks) {
  vendor_outer(make_child());
  own_leak();
  forget();
}

static void on_report(const char *text) { dprintf(1, "%.25s\n", text); }
static void on_death(void) { dprintf(1, "death\n"); }

OK(callbacks) {
  __asan_set_error_report_callback(on_report);
  __sanitizer_set_death_callback(on_death);
  overflow();
}

OK(failing_callback) {
  __asan_set_death_callback(overflow);
  overflow();
}

OK(report_path) {
  __sanitizer_set_report_path("made/by-call");
  dprintf(1, "%s", __sanitizer_get_report_path());
  overflow();
}

#ifdef HOOKS
static volatile int mallocs, frees;
void __sanitizer_malloc_hook(const volatile void *object, size_t size) { mallocs++; }
void __sanitizer_free_hook(const volatile void *object) { frees++; }
int __sanitizer_ignore_free_hook(const volatile void *object) { return object == global; }

OK(hooks) {
  free(opaque(malloc(1)));
  free(global = malloc(2));
  printf("%d %d %d", mallocs, frees, __sanitizer_get_ownership(global));
}
#endif

#line 1 "third_party/vendor.h"
static inline __attribute__((always_inline)) void vendor_inlined(void *child) {
  global = malloc(11);
  *(void *volatile *)global = child;
}
