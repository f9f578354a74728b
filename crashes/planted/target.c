// Bugs that are easy to count wrongly. Each case is one bug, and its number chooses among the ways
// to hit it.
#include "../cases.h"
#include <assert.h>

#define HELPER __attribute__((noinline)) static

static const char text[4096] = "";

HELPER void *xmalloc(size_t size) { return hide(malloc(size)); }

// Calls `action` along one of several paths, which a stack hash takes for several bugs.
HELPER void by_table(void (*action)(long), long n) { action(n), sink = 1; }
HELPER void by_queue(void (*action)(long), long n) { action(n), sink = 2; }
HELPER void by_timer(void (*action)(long), long n) { action(n), sink = 3; }
static void by_any_path(void (*action)(long), long n) {
  (n % 3 == 0 ? by_table : n % 3 == 1 ? by_queue : by_timer)(action, n);
}

// Different objects through shared helpers, deep enough for a stack hash to take them for one bug.
HELPER void copy_bytes(char *to, long count) { memcpy(hide(to), text, count); }
HELPER void copy_field(char *to, long count) { copy_bytes(to, count), sink = 1; }
HELPER void copy_record(char *to, long count) { copy_field(to, count), sink = 2; }

CASE(title) {
  char *title = xmalloc(16);
  copy_record(title, n);
}

CASE(author) {
  char *author = xmalloc(16);
  copy_record(author, n);
}

HELPER void put_byte(volatile char *to, long at) { to[at] = 1; }
HELPER void put_cell(char *to, long at) { put_byte(hide(to), at), sink = 1; }
HELPER void put_row(char *to, long at) { put_cell(to, at), sink = 2; }

CASE(header) {
  char buffer[8];
  put_row(buffer, n);
}

CASE(footer) {
  char buffer[8];
  put_row(buffer, n);
}

// One allocation site, with many sizes.
CASE(terminate) {
  char *copy = xmalloc(n);
  copy[n] = 0;
  hide(copy);
}
CASE(sizes) { by_any_path(terminate, n); }

// One faulty line, and many objects.
HELPER void checksum(const volatile char *bytes, long count) {
  for (long i = 0; i <= count; i++) sink += bytes[i];
}

static char magic[12];

CASE(objects) {
  char local[20] = {0};
  if (n % 4 == 0) checksum(hide(local), sizeof local);
  if (n % 4 == 1) checksum(hide(magic), sizeof magic);
  if (n % 4 == 2) checksum(xmalloc(n), n);
  if (n % 4 == 3) checksum(xmalloc(2 * n), 2 * n);
}

// At these distances lie a neighbour, a freed neighbour, nothing, and other capabilities' IDs.
CASE(far) {
  char *table = xmalloc(32), *live = xmalloc(32), *gone = xmalloc(32);
  free(gone);
  sink = table[1L << n];
  hide(live);
}

CASE(under) {
  char *before = xmalloc(40), *row = xmalloc(40);
  row[-(1L << n)] = 0;
  hide(before), hide(row);
}

CASE(either) {
  int *window = xmalloc(4 * sizeof *window);
  sink = window[n % 2 ? -n : 4 + n];
}

static volatile short squares[10];

CASE(look_up) { sink = squares[n]; }
CASE(global) { by_any_path(look_up, n); }

CASE(literal) { sink = ((const char *)hide("seven"))[n]; }

CASE(field) {
  struct {
    char name[8];
    long rights[64];
  } *user = xmalloc(sizeof *user);
  user->name[n] = 1;
  hide(user);
}

// The fault is in one libc function or another, by the format.
CASE(format) {
  char line[6];
  sprintf(hide(line), n % 2 ? "%12ld" : "number %ld", n);
}

// Two bugs in one function.
CASE(pair) {
  volatile char *bytes = xmalloc(4);
  if (n % 2) bytes[4 + n] = 1;
  sink = bytes[4 + n];
}
CASE(pair_write) { pair(2 * n + 1); }
CASE(pair_read) { pair(2 * n); }

// The loop overflows on a long input, and the terminator on one that just fits.
CASE(fill) {
  volatile char *word = xmalloc(10);
  long length = 0;
  while (length < n) word[length++] = 'w';
  word[length] = 0;
}

// One bug at any depth of a recursion.
HELPER void descend(char *path, long depth) {
  if (depth == 0) path[3] = 0;
  if (depth > 0) descend(hide(path), depth - 1);
  sink = depth;
}
CASE(deep) { descend(xmalloc(3), n); }

// A dangling pointer's many uses.
HELPER void use(char *name, long way) {
  if (way % 4 == 0) sink = strlen(name);
  if (way % 4 == 1) name[1] = 0;
  if (way % 4 == 2) sink = name[2];
  if (way % 4 == 3) sink = snprintf(0, 0, "%3s", name);
}

CASE(closed) {
  char *session = xmalloc(24);
  free(session);
  use(hide(session), n);
}

// The same uses and the same object, and another free.
HELPER char *new_node(void) { return xmalloc(24); }

CASE(evicted) {
  char *node = new_node();
  free(node);
  use(hide(node), n);
}

CASE(grown) {
  char *node = new_node();
  hide(realloc(node, 100 + n));
  use(hide(node), n);
}

CASE(leave) {
  char gone[8] = "gone";
  hide(gone);
}

CASE(returned) {
  leave(0);
  use(escaped, n);
}

CASE(scope) {
  char *kept;
  {
    char inner[8] = "inner";
    kept = hide(inner);
  }
  use(kept, n);
}

CASE(twice) {
  char *block = xmalloc(32);
  free(hide(block));
  if (n % 2) free(hide(block));
  hide(realloc(hide(block), 64));
}

CASE(interior) { free((char *)xmalloc(64) + n); }

CASE(lose) {
  xmalloc(n);
  hide(0);
}
CASE(leak) { by_any_path(lose, n); }

// The stack ends in any function of the cycle, and one depth limit would mend it all.
HELPER void parse_value(long n);
HELPER void parse_array(long n) { parse_value(n), sink = 1; }
HELPER void parse_object(long n) { parse_value(n), sink = 2; }
HELPER void parse_value(long n) {
  if (n % 3 == 0 || (n % 3 == 2 && sink++ % 2))
    parse_array(n);
  else if (n)
    parse_object(n);
  sink = 3;
}

CASE(nested) {
  hide(__builtin_alloca(16 * n));
  parse_value(n);
}

CASE(chain) {
  if (n) chain(n);
  sink = n;
}

CASE(follow) { sink = ((long *)hide(0))[n]; }
CASE(nowhere) { by_any_path(follow, n); }

CASE(check) { assert(n < 0); }
CASE(assertion) { by_any_path(check, n); }

#define NAMED(name) {#name, name}
const struct named_case cases[] = {
    NAMED(title),    NAMED(author), NAMED(header),  NAMED(footer),     NAMED(sizes),
    NAMED(objects),  NAMED(far),    NAMED(under),   NAMED(either),     NAMED(global),
    NAMED(literal),  NAMED(field),  NAMED(format),  NAMED(pair_write), NAMED(pair_read),
    NAMED(fill),     NAMED(deep),   NAMED(closed),  NAMED(evicted),    NAMED(grown),
    NAMED(returned), NAMED(scope),  NAMED(twice),   NAMED(interior),   NAMED(leak),
    NAMED(nested),   NAMED(chain),  NAMED(nowhere), NAMED(assertion),  {0}};
