#include "../cases.h"
#include <sys/mman.h>
#include <wchar.h>

int table[5];

CASE(heap) {
  char *bytes = hide(malloc(16));
  bytes[n] = 1;
  free(bytes);
}

CASE(stack) {
  short local[6] = {0};
  hide(local);
  sink = local[n];
}

CASE(global) { table[n] = 1; }

CASE(mapped) {
  char *page = mmap(0, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sink = page[n];
}

CASE(wide) {
  wchar_t *copy = hide(malloc(n * sizeof *copy));
  wcscpy(copy, hide(L"four"));
}

CASE(format) {
  char digits[4];
  sprintf(hide(digits), "%ld", n);
}

static void poke(char *object, long index) { object[index] = 2; }

CASE(shared) {
  char *first = hide(malloc(8));
  char *second = hide(malloc(8));
  poke(hide(n ? second : first), 8);
}

const struct named_case cases[] = {
    {"heap", heap}, {"stack", stack},   {"global", global}, {"mapped", mapped},
    {"wide", wide}, {"format", format}, {"shared", shared}, {0}};
