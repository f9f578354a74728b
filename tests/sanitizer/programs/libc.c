#include "scenario.h"
#include <dirent.h>
#include <errno.h>
#include <fenv.h>
#include <glob.h>
#include <iconv.h>
#include <locale.h>
#include <math.h>
#include <netdb.h>
#include <pthread.h>
#include <pwd.h>
#include <regex.h>
#include <search.h>
#include <sys/mman.h>
#include <time.h>
#include <wchar.h>

static char *filled(size_t size, int byte) {
  return opaque((char *)memset(malloc(size), byte, size));
}
static int sign(int number) { return (number > 0) - (number < 0); }

// Against plain loops, with the strings at the very end of a page that has no neighbour.
OK(string_functions_at_every_length) {
  char *pages = mmap(NULL, 4 * 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(pages + 4096, 4096, PROT_NONE);
  mprotect(pages + 3 * 4096, 4096, PROT_NONE);
  for (size_t length = 0; length < 80; length++) {
    char *a = opaque(pages + 4095 - length), *b = opaque(pages + 3 * 4096 - 1 - length);
    for (size_t i = 0; i <= length; i++) a[i] = i < length ? 128 + i : 0;
    EXPECT(strlen(a) == length && stpcpy(b, a) == b + length && !strcmp(a, b));
    EXPECT(strchrnul(a, 1) == a + length && !memchr(a, 1, length + 1) && !memcmp(a, b, length + 1));
    for (size_t i = 0; i < length; i++, b[i - 1]++) {
      b[i]--;
      EXPECT(strchr(a, a[i]) == a + i && memchr(a, a[i], 1000) == a + i && !memchr(a, a[i], i));
      EXPECT(sign(strcmp(a, b)) == 1 && sign(memcmp(b, a, length)) == -1 && !memcmp(a, b, i));
      EXPECT(!strncmp(a, b, i) && sign(strncmp(a, b, i + 1)) == 1);
    }
  }
}

OK(moves_and_fills_of_every_size) {
  for (size_t size = 0; size < 5000; size += size < 140 ? 1 : 611) {
    for (size_t from = 0; from < 80; from += 13) {
      unsigned char *bytes = opaque((unsigned char *)malloc(size + 80));
      for (size_t i = 0; i < size + 80; i++) bytes[i] = i % 251;
      memmove(bytes + 39, bytes + from, size);
      for (size_t i = 0; i < size + 80; i++)
        EXPECT(bytes[i] == (i - 39 < size ? i - 39 + from : i) % 251);
      memset(bytes + 1, 255, size);
      for (size_t i = 0; i < size + 80; i++) EXPECT((bytes[i] == 255) == (i - 1 < size));
      free(bytes);
    }
  }
}

OK(numbered_arguments_and_empty_pieces) {
  char text[32];
  EXPECT(sprintf(text, opaque("%2$s%1$3d"), 7, "$") == 4 && !strcmp(text, "$  7"));
  EXPECT(sprintf(text, opaque("%s%.0d$%s"), "", 0, "") == 1 && !strcmp(text, "$"));
}

static void *lock_and_unlock(void *mutex) {
  return (void *)(long)(pthread_mutex_lock(mutex) || pthread_mutex_unlock(mutex));
}

OK(a_mutex_is_held_while_the_first_thread_starts) {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  EXPECT(!lock_and_unlock(&mutex) && !pthread_mutex_lock(&mutex));
  EXPECT(pthread_mutex_trylock(&mutex) == EBUSY);
  pthread_t thread;
  void *failed;
  pthread_create(&thread, NULL, lock_and_unlock, &mutex);
  nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
  EXPECT(pthread_tryjoin_np(thread, &failed) == EBUSY);
  EXPECT(!pthread_mutex_unlock(&mutex) && !pthread_join(thread, &failed) && !failed);
}

OK(bounded_functions_need_no_terminator) {
  for (size_t size = 1; size < 40; size++) {
    char *text = filled(size, 'a'), *copy = filled(size + 1, 0), printed[64];
    EXPECT(strnlen(text, size) == size && !strncmp(text, strncpy(copy, text, size), size));
    EXPECT(strcmp(text, "b") < 0 && strlen(strndup(text, size)) == size);
    EXPECT(sprintf(printed, "%.*s", (int)size, text) == (int)size);
    EXPECT(strlcpy(printed, copy, sizeof printed) == size &&
           stpncpy(printed, copy, 64) == printed + size);
    EXPECT(memccpy(printed, copy, 0, 64) == printed + size + 1 && mbstowcs(NULL, copy, 0) == size);
  }
}

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

OK(a_tour_of_the_library) {
  int numbers[200], exponent;
  for (int i = 0; i < 200; i++) numbers[i] = i * 37 % 200;
  qsort(numbers, 200, sizeof *numbers, by_value);
  EXPECT(bsearch(&(int){57}, numbers, 200, sizeof *numbers, by_value) == numbers + 57);
  void *tree = NULL;
  for (int i = 0; i < 200; i++) tsearch(numbers + i, &tree, by_value);
  EXPECT(tdelete(numbers + 9, &tree, by_value) && !tfind(numbers + 9, &tree, by_value));

  regex_t pattern;
  regmatch_t groups[3];
  EXPECT(!regcomp(&pattern, "(a|b)+([[:digit:]]{2,3})$", REG_EXTENDED));
  EXPECT(!regexec(&pattern, "xabba123", 3, groups, 0) && groups[2].rm_so == 5);
  regfree(&pattern);

  char *text, word[8];
  size_t size;
  double real;
  FILE *stream = open_memstream(&text, &size);
  fprintf(stream, "%Lg %a %ls %300.200f", 1e300L, 0.5, L"wide", 1e-100);
  fclose(stream);
  EXPECT(sscanf(text, "%*f %lf %7s", &real, word) == 2 && real == 0.5 && !strcmp(word, "wide"));
  EXPECT(frexp(opaque(8), &exponent) == 0.5 && remquol(opaque(7), 2, &exponent) == -1);

  setlocale(LC_ALL, "C.UTF-8");
  wchar_t wide[16];
  EXPECT(swprintf(wide, 16, L"%s %d", "h\xc3\xa9", 42) == 5 && wcstol(wide + 3, NULL, 10) == 42);
  char *in = "\xe9", *out = word;
  EXPECT(!iconv(iconv_open("UTF-8", "LATIN1"), &in, &(size_t){1}, &out, &(size_t){8}) &&
         out == word + 2);

  setenv("TZ", "EST5EDT,M3.2.0,M11.1.0", 1);
  char date[32];
  EXPECT(strftime(date, sizeof date, "%F %Z", localtime(&(time_t){0})) &&
         !strcmp(date, "1969-12-31 EST"));

  glob_t found;
  struct dirent **entries;
  struct addrinfo *address;
  EXPECT(!glob("/et[c]/passw?", 0, NULL, &found) && scandir("/", &entries, NULL, alphasort) > 2);
  EXPECT(!strcmp(getpwuid(0)->pw_name, "root"));
  EXPECT(!getaddrinfo("127.0.0.1", "80", &(struct addrinfo){.ai_flags = AI_NUMERICHOST}, &address));
  freeaddrinfo(address);

  fenv_t environment;
  EXPECT(!fegetenv(&environment) && !fesetround(FE_UPWARD) && !fesetenv(&environment));
  EXPECT(fegetround() == FE_TONEAREST && !fesetenv(FE_DFL_ENV));
}

BUG(wide_copy, "stack-buffer-overflow: write of 4 bytes at offset 12 of a 12-byte") {
  wchar_t copy[3];
  wcscpy(copy, L"abc"); // <-
}

BUG(formatted, "heap-buffer-overflow: write") {
  sprintf(filled(4, 0), "%d", opaque(12345)); // <-
}

BUG(copy, "heap-buffer-overflow: write of 5 bytes at offset 0 of a 4-byte") {
  strcpy(filled(4, 0), opaque("four")); // <-
}

BUG(unterminated, "heap-buffer-overflow: read of 1 byte at offset 33 of a 33-byte") {
  use(strlen(filled(33, 'a'))); // <-
}

BUG(unterminated_comparison, "heap-buffer-overflow: read of 1 byte at offset 2 of a 2-byte") {
  use(strcmp(opaque("aaa"), filled(2, 'a'))); // <-
}

BUG(search, "heap-buffer-overflow: read of 1 byte at offset 5 of a 5-byte") {
  use(memchr(filled(5, 'a'), 'b', opaque(6))); // <-
}

BUG(constant_comparison, "heap-buffer-overflow: read of 4 bytes at offset 0 of a 3-byte") {
  use(memcmp(filled(3, 'a'), "aaaa", 4) == 0); // <-
}

BUG(negative_length, "negative-size-param: write of -1 bytes") {
  memset(filled(8, 0), 0, opaque(-1)); // <-
}

BUG(printed_after_free, "heap-use-after-free: read") {
  char *text = strdup("gone");
  free(text);
  printf("<%s>", text); // <-
}

BUG(scanned, "stack-buffer-overflow: write of 1 byte at offset 4 of a 4-byte") {
  char word[4];
  sscanf("overlong", "%s", word); // <-
}

BUG(closed_stream, "heap-use-after-free") {
  FILE *stream = fopen("/dev/null", "r");
  fclose(stream);
  use(fgetc(stream)); // <-
}

BUG(null_string, "null-dereference") {
  use(strlen(opaque((char *)NULL))); // <-
}
