#include "scenario.h"
#include <cup.h>
#include <wchar.h>

#define TEXT "0123456789abcdefghijklmnopqrstuvwxyz"

static char *text(void) { return opaque(strcpy(calloc(100, 1), TEXT)); }
static wchar_t *wide(void) { return opaque(wcscpy(calloc(100, sizeof(wchar_t)), L"" TEXT)); }

struct small {
  char bytes[12];
};
struct large {
  char bytes[900];
};

OK(an_object_may_be_copied_onto_itself) {
  struct small *small = calloc(1, sizeof *small);
  struct large *large = calloc(1, sizeof *large);
  *opaque(small) = *opaque(small);
  *opaque(large) = *opaque(large);
  char *bytes = text();
  wchar_t *characters = wide();
  memcpy(opaque(bytes), bytes, 8);
  memcpy(opaque(bytes), bytes, opaque(30));
  wmemcpy(opaque(characters), characters, 5);
  EXPECT(!strcmp(bytes, TEXT));
}

OK(ranges_that_only_touch) {
  char *bytes = text();
  memcpy(opaque(bytes + 8), bytes, 8);
  memcpy(opaque(bytes), bytes + 8, opaque(8));
  memcpy(opaque(bytes + 1), bytes, opaque(0));
  strncpy(opaque(bytes), bytes + 4, 4);
  strcpy(opaque(bytes + sizeof TEXT), bytes);
  strcat(bytes, opaque(bytes + strlen(bytes)));
  bytes[2] = 0;
  EXPECT(!strcmp(strncat(bytes, opaque(bytes + 5), 2), "4556"));
  wchar_t *characters = wide();
  wcsncpy(characters + 3, characters, 3);
  wmemmove(characters + 1, characters, 6);
  EXPECT(!wcsncmp(characters, L"0012012", 7));
}

NOINLINE static void copy_bytes(char *to, const char *from, int count) {
  for (int i = 0; i < count; i++) to[i] = from[i];
}

OK(a_narrowed_pointer_shares_bytes_with_its_parent) {
  char *pool = calloc(300, 1);
  pool[0] = 'x';
  copy_bytes(opaque((char *)cup_narrow(pool + 1, 256)), opaque(pool), opaque(256));
  EXPECT(pool[256] == 'x');
  wchar_t *characters = wide();
  wmemmove(cup_narrow(characters + 1, 3 * sizeof(wchar_t)), characters, 3);
  EXPECT(!wcsncmp(characters, L"00124", 5));
}

BUG(by_the_library, "memcpy-param-overlap: write of 21 bytes at offset 2 of a 100-byte heap") {
  char *bytes = text();
  memcpy(opaque(bytes + 2), bytes, opaque(21)); // <-
}

BUG(in_a_local, "memcpy-param-overlap: write of 9 bytes at offset 0 of a 37-byte stack") {
  char bytes[] = TEXT;
  memcpy(bytes, bytes + 8, opaque(9)); // <-
  use(bytes[1]);
}

BUG(one_word, "memcpy-param-overlap: write of 4 bytes at offset 3") {
  char *bytes = text();
  memcpy(opaque(bytes + 3), bytes, 4); // <-
}

BUG(all_constant_and_never_read, "memcpy-param-overlap: write of 8 bytes at offset 1") {
  char bytes[] = TEXT;
  memcpy(bytes + 1, bytes, 8); // <-
}

static inline void copy(void *to, const void *from, size_t size) { memcpy(to, from, size); }

BUG(constant_once_inlined, "memcpy-param-overlap: write of 16 bytes at offset 0") {
  static char bytes[] = TEXT;
  copy(bytes, bytes + 15, 16);
}

BUG(an_overflow_comes_first, "heap-buffer-overflow: write of 99 bytes at offset 2") {
  char *bytes = text();
  memcpy(opaque(bytes + 2), bytes, 99); // <-
}

BUG(string_onto_itself, "strcpy-param-overlap: write of 37 bytes at offset 0") {
  char *bytes = text();
  strcpy(bytes, bytes); // <-
}

BUG(by_its_terminator, "strcpy-param-overlap: write of 37 bytes at offset 36") {
  char *bytes = text();
  use(stpcpy(bytes + 36, bytes)); // <-
}

BUG(limited_string, "strncpy-param-overlap: write of 5 bytes at offset 0") {
  char *bytes = text();
  strncpy(bytes, bytes + 4, 5); // <-
}

BUG(appended, "strcat-param-overlap: write of 43 bytes at offset 0") {
  char *bytes = text();
  strcat(bytes, bytes + 30); // <-
}

BUG(appended_in_part, "strncat-param-overlap") {
  char *bytes = text();
  strncat(bytes, bytes + 1, 3); // <-
}

BUG(wide_memory, "wmemcpy-param-overlap: write of 12 bytes at offset 8") {
  wchar_t *characters = wide();
  wmemcpy(characters + 2, characters, 3); // <-
}

BUG(wide_string, "wcscpy-param-overlap") {
  wchar_t *characters = wide();
  wcscpy(characters, characters + 1); // <-
}

BUG(limited_wide_string, "wcsncpy-param-overlap") {
  wchar_t *characters = wide();
  wcsncpy(characters, characters + 1, 2); // <-
}

BUG(wide_appended, "wcscat-param-overlap") {
  wchar_t *characters = wide();
  wcscat(characters, characters + 35); // <-
}

BUG(wide_appended_in_part, "wcsncat-param-overlap") {
  wchar_t *characters = wide();
  wcsncat(characters, characters, 1); // <-
}
