// tests/sanitizer/options.test.ts runs these scenarios with different options.
#include "scenario.h"

extern "C" const char *__lsan_default_suppressions() { return getenv("SUPPRESSIONS"); }

static void *volatile global;

namespace vendor {
template <class Item> struct Pool {
  NOINLINE static void grow(int count) {
    global = new Item[count];
    global = nullptr;
  }
};
} // namespace vendor

NOINLINE static void forget() {
  volatile char junk[8192];
  for (volatile char &byte : junk) byte = 0;
}

OK(leak) {
  vendor::Pool<int>::grow(3);
  forget();
}

OK(mismatch) { free(opaque(new int)); }
