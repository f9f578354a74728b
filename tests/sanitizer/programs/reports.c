// Each marked line must be in the stack that its comment names; see reports.test.ts.
#include "scenario.h"
#include <dlfcn.h>
#include <execinfo.h>
#include <pthread.h>
#include <sanitizer/common_interface_defs.h>
#include <signal.h>
#include <unistd.h>

static inline __attribute__((always_inline)) int peek(const char *text) {
  return text[1]; // inlined
}

static void churn(int count) {
  while (count--) free(opaque(malloc(1)));
}

OK(copied) {
  char *text = opaque(strdup(opaque("text"))); // copied: allocated
  free(text);                                  // copied: freed
  use(peek(opaque(text)));                     // copied: access
}

OK(late) {
  churn(40000);
  char *text = opaque(malloc(4)); // late: allocated
  use(realloc(opaque(text), 5));  // late: freed
  churn(100), use(*opaque(text)); // late: access
}

OK(last_generation) {
  churn(40000);
  for (;;) {
    char *text = opaque(malloc(4)); // last_generation: allocated
    int is_last = ((uintptr_t)text >> 32 & 63) == 62;
    free(text);                      // last_generation: freed
    if (is_last) use(*opaque(text)); // last_generation: access
  }
}

OK(forgotten) {
  char *text = opaque(malloc(4));  // forgotten: allocated
  free(text);                      // forgotten: freed
  churn(1000), use(*opaque(text)); // forgotten: access
}

OK(twice) {
  char *text = opaque(malloc(4)); // twice: allocated
  free(opaque(text));             // twice: freed
  free(opaque(text));             // twice: access
}

OK(null_call) {
  ((void (*)(void))opaque(0L))(); // null_call: access
}

OK(variable) {
  char name[4];
  opaque(name)[4] = 0;
}

static void exit_once_reported(int report) {
  use(read(report, &(char){0}, 1));
  _exit(0);
}

static void *crash(void *unused) { return run_twice(), NULL; }

// The callback makes the report outlast the main thread's exit.
static void linger(void) { usleep(100000); }

OK(exit_meanwhile) {
  int ends[2];
  EXPECT(!pipe(ends));
  __sanitizer_set_report_fd((void *)(intptr_t)ends[1]);
  __sanitizer_set_death_callback(linger);
  pthread_create(&(pthread_t){0}, NULL, crash, NULL);
  exit_once_reported(ends[0]);
}

NOINLINE static void print_backtrace(int unused) {
  void *addresses[32];
  EXPECT(backtrace(addresses, 0) == 0 && backtrace(addresses, 1) == 1);
  int count = backtrace(addresses, 32);
  char **lines = backtrace_symbols(addresses, count);
  for (int i = 0; i < count; i++) dprintf(1, "%s\n", lines[i]);
  free(lines);
  backtrace_symbols_fd(addresses, count, 2);
  _exit(0);
}

OK(backtrace) { print_backtrace(0); }

NOINLINE static void trap(void) { __builtin_trap(); }

OK(backtrace_in_handler) { signal(SIGILL, print_backtrace), trap(); }

OK(short_buffer) { backtrace(opaque(malloc(8)), 2); }

NOINLINE static void describe_caller(void) {
  char text[512];
  __sanitizer_symbolize_pc(__builtin_return_address(0), "%f:%l", text, sizeof text);
  puts(text);
  __sanitizer_print_stack_trace();
}

OK(interface) {
  describe_caller(); // interface: access
}

#ifdef PLUGIN
OK(plugin) {
  void (*destroy)(char *) = dlsym(dlopen(PLUGIN, RTLD_NOW), "destroy");
  char *text = opaque(malloc(4)); // plugin: allocated
  destroy(text);                  // plugin: freed
  destroy(text);                  // plugin: access
}
#endif

OK(strange_name) {
#line 1 "a\033[2Jb\nc\302\233d.c"
  opaque((char *)malloc(1))[1] = 0;
}
