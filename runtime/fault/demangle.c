// Demangles with the program's own libc++abi. That code allocates, takes stack capabilities, and
// may call the program's own malloc, none of which is safe after a fault. So it runs in a copy of
// the process, which may crash or hang without harm.
#include "core/strings.h"
#include "fault/sections.h"
#include "fault/signals.h"
#include "fault/text.h"
#include "heap/blocks.h"
#include "heap/observers.h"
#include "hooks.h"
#include <errno.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define MOST_SECONDS 3
#define MOST_NAME_BYTES 1024

typedef char *demangler(const char *, char *, size_t *, int *);
__attribute__((weak)) demangler __cxa_demangle;

// The child fills this. `length` stays 0 unless the child finishes.
struct result {
  size_t length;
  char bytes[];
};

// Returns the length of the mangled name that starts at `start`, or 0.
static size_t symbol_length(const struct text *text, size_t start) {
  const char *word = text->bytes + start;
  size_t length = 0;
  if (start && word[-1] != ' ') return 0;
  while (start + length < text->length && word[length] != ' ' && word[length] != '\n') length++;
  return length > 2 && after_prefix(word, "_Z") ? length : 0;
}

static int has_symbol(const struct text *text) {
  for (size_t i = 0; i < text->length; i++)
    if (symbol_length(text, i)) return 1;
  return 0;
}

static void prepare_child(void) {
  RAW(SYS_prctl, PR_SET_DUMPABLE, 0);
  for (int number = 1; number <= SIGALRM; number++) __cup_restore_default(number);
  __cup_set_signal_mask(ALL_SIGNALS & ~signal_bit(SIGALRM));
  RAW(SYS_alarm, MOST_SECONDS);
  __cup_after_fork();
  __cup_small_lock = __cup_large_lock = 0;
  __cup_limit_heap(0);
  __cup_heap_observers = 0;
}

// libc++ tags most of its functions with its version, which only makes their names longer.
static void add_without_tags(struct text *text, const char *name) {
  size_t start = text->length;
  while (*name && text->length - start < MOST_NAME_BYTES && text->length < text->capacity) {
    int is_tag = after_prefix(name, "[abi:") != NULL;
    size_t length = 1;
    while (name[length] && (is_tag ? name[length - 1] != ']' : name[length] != '[')) length++;
    if (!is_tag) __cup_add_text(text, name, length);
    name += length;
  }
  if (text->length - start < MOST_NAME_BYTES) return;
  text->length = start + MOST_NAME_BYTES;
  add(text, "...");
}

static void demangle_all(demangler *demangle, const struct text *text, struct result *result) {
  struct text out = {result->bytes, 0, text->capacity};
  char *name = __cup_reserve(text->length + 1);
  for (size_t i = 0; i < text->length;) {
    size_t length = symbol_length(text, i);
    for (size_t k = 0; k < length; k++) name[k] = text->bytes[i + k];
    name[length] = 0;
    const char *plain = length ? stripped_text(demangle(name, NULL, NULL, NULL)) : NULL;
    if (!plain) {
      add_byte(&out, text->bytes[i++]);
      continue;
    }
    add_without_tags(&out, plain);
    i += length;
  }
  if (out.length < out.capacity) result->length = out.length;
}

void __cup_demangle_text(struct text *text) {
  if (!has_symbol(text)) return;
  // A C program has a demangler only once it has loaded a C++ library.
  demangler *demangle = __cxa_demangle;
  if (!demangle) demangle = __cup_find_function("__cxa_demangle");
  if (!demangle) return;
  size_t size = sizeof(struct result) + text->capacity;
  struct result *result = (struct result *)RAW(SYS_mmap, 0, size, PROT_READ | PROT_WRITE,
                                               MAP_SHARED | MAP_ANONYMOUS, -1);
  if (failed((long)result)) return;
  // A child without an exit signal is seen neither by the program's handlers nor by its waits.
  long child = RAW(SYS_clone, 0);
  if (!child) {
    prepare_child();
    demangle_all(demangle, text, result);
    RAW(SYS_exit_group, 0);
  }
  while (!failed(child) && RAW(SYS_wait4, child, 0, __WALL) == -EINTR) {
  }
  if (result->length) text->length = result->length;
  for (size_t i = 0; i < result->length; i++) text->bytes[i] = result->bytes[i];
  RAW(SYS_munmap, result, size);
}
