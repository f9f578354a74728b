#include <cstdlib>

namespace plugin {
__attribute__((noinline)) void release(char *text) { free(text); }
} // namespace plugin

// The exception makes this library load libc++, which has the demangler.
extern "C" void destroy(char *text) { text ? plugin::release(text) : throw 0; }
