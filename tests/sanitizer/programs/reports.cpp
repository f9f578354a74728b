// Each marked line must be in the stack that its comment names; see reports.test.ts.
#include "scenario.h"
#include <stdexcept>
#include <ucontext.h>
#include <vector>

OK(container) {
  std::vector<int> numbers(1); // container: allocated
  int *first = opaque(numbers.data());
  numbers.push_back(1); // container: freed
  use(*opaque(first));  // container: access
}

OK(deleted_late) {
  for (int i = 0; i < 40000; i++) free(opaque((char *)malloc(1)));
  int *number = opaque(new int); // deleted_late: allocated
  delete number;                 // deleted_late: freed
  use(*opaque(number));          // deleted_late: access
}

static ucontext_t home, away;

NOINLINE static void switch_and_throw(ucontext_t *from, ucontext_t *to) {
  char local[8] = "thrower";
  swapcontext(from, to);
  throw std::runtime_error(opaque(local));
}

static void catch_often(ucontext_t *from, ucontext_t *to) {
  char local[8] = "catcher";
  for (int i = 0; i < 10; i++) {
    try {
      switch_and_throw(from, to);
    } catch (const std::exception &error) {
      EXPECT(!strcmp(error.what(), "thrower") && !strcmp(opaque(local), "catcher"));
    }
  }
}

static void start(void (*function)()) {
  static char stack[16384];
  getcontext(&away);
  away.uc_stack.ss_sp = stack;
  away.uc_stack.ss_size = sizeof stack;
  makecontext(&away, function, 0);
}

OK(exceptions_in_coroutine) {
  start([] { catch_often(&away, &home); });
  catch_often(&home, &away);
}

OK(uncaught_in_coroutine) {
  start([] { throw std::runtime_error("two\nlines"); });
  try {
    swapcontext(&home, &away);
  } catch (...) {
  }
}
