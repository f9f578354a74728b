#include "../cases.h"

static void *xmalloc(size_t size) { return hide(malloc(size)); }
static void xfree(void *pointer) { free(hide(pointer)); }

CASE(dangling) {
  char *name = xmalloc(24);
  xfree(name);
  hide(malloc(24));
  if (n) sink = strlen(name);
  name[3] = 0;
}

CASE(other) {
  long *count = xmalloc(sizeof *count);
  xfree(count);
  sink = *count;
}

CASE(twice) {
  char *block = xmalloc(32);
  free(hide(block));
  free(block + n);
}

CASE(leave) {
  int gone[3] = {0};
  hide(gone);
}

CASE(reuse) {
  char later[40] = {0};
  hide(later);
}

CASE(returned) {
  leave(0);
  int *stale = escaped;
  reuse(0);
  sink = stale[n];
}

CASE(leak) {
  hide(malloc(n));
  hide(0);
}

const struct named_case cases[] = {{"dangling", dangling}, {"other", other}, {"twice", twice},
                                   {"returned", returned}, {"leak", leak},   {0}};
