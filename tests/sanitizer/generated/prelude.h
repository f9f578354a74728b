// What the generated cases use, and the main function that runs each in a process of its own.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

// Another file could change these, so the optimiser does not know them.
long zero, sum;
char source[512];

static void *identity(void *pointer) { return pointer; }
__attribute__((noinline)) static void print(long value) { dprintf(2, "%ld\n", value); }
__attribute__((noinline, malloc, alloc_size(1))) void *allocate(size_t size) {
  return malloc(size);
}

#ifdef __cplusplus
template <class T, int N> struct Box {
  T items[N] = {1};
  T *data() { return items; }
};
template <class T> struct View {
  T *first;
  explicit View(T *pointer) : first(pointer) {}
  T *begin() const { return first; }
};
template <class T> static const T &pass(const T &value) { return value; }
template <class F> static void apply(F function) { function(); }
#endif

static int run_cases(void (*const *cases)(void), int count) {
  for (int number = 0, status; number < count; number++) {
    if (!fork()) {
      cases[number]();
      dprintf(2, "sum %ld\n", sum);
      _exit(0);
    }
    wait(&status);
    dprintf(2, "case ended\n");
  }
  return 0;
}
