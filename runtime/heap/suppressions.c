// Matches leak suppressions against the functions, files and module of an allocation's stack.
#include "core/modules.h"
#include "core/options.h"
#include "core/strings.h"
#include "core/table.h"
#include "fault/dwarf.h"
#include "fault/frames.h"
#include "heap/leaks.h"

// This is the default of the sanitizers' malloc_context_size.
#define KEPT_FRAMES 30
#define VERDICT_SLOTS (1U << 16)

// These are linked only into C++ programs.
__attribute__((weak)) char *__cxa_demangle(const char *, char *, size_t *, int *);
void free(void *);

// By slot, the return addresses, ended by 0 when there are fewer.
static uint32_t (*stacks)[KEPT_FRAMES];
// A cache of return addresses, each doubled, plus 1 if it is suppressed. Forked processes share it,
// so that a campaign looks each address up once.
static uint32_t *verdicts;

void __cup_begin_suppressions(void) {
  stacks = __cup_reserve(CUP_SLOT_LIMIT * sizeof *stacks);
  size_t size = VERDICT_SLOTS * sizeof *verdicts;
  long shared = RAW(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1);
  verdicts = failed(shared) ? __cup_reserve(size) : (uint32_t *)shared;
}

void __cup_keep_allocation_stack(const struct cup_entry *entry, uint64_t frame) {
  uint64_t found[KEPT_FRAMES];
  size_t count = __cup_walk_frames(frame, found, KEPT_FRAMES);
  uint32_t *stack = stacks[entry - FIRST_ENTRY];
  for (size_t i = 0; i < count; i++) stack[i] = found[i];
  if (count < KEPT_FRAMES) stack[count] = 0;
}

// A pattern matches any part of the text. In it `*` stands for any text, `^` for the start, and `$`
// for the end.
static int matches(const char *pattern, const char *text) {
  int anchored = *pattern == '^';
  pattern += anchored;
  // After a mismatch, the part of the pattern after the last star is tried one byte further on.
  const char *retry_pattern = anchored ? NULL : pattern, *retry_text = text;
  while (*pattern && (*pattern != '$' || *text)) {
    if (*pattern == '*') {
      retry_pattern = ++pattern;
      retry_text = text;
    } else if (*pattern != '$' && *pattern == *text) {
      pattern++, text++;
    } else if (retry_pattern && *retry_text) {
      pattern = retry_pattern;
      text = ++retry_text;
    } else {
      return 0;
    }
  }
  return 1;
}

static int matches_any(const char *text) {
  for (size_t i = 0; *text && i < __cup_options.leak_pattern_count; i++)
    if (matches(__cup_options.leak_patterns[i], text)) return 1;
  return 0;
}

static int matches_function(const char *symbol) {
  // Optimisation adds a suffix to the names of the copies that it makes of a function.
  static char name[8192];
  size_t length = 0;
  for (; symbol[length] && symbol[length] != '.' && length + 1 < sizeof name; length++)
    name[length] = symbol[length];
  name[length] = 0;
  char *demangled =
      __cxa_demangle && after_prefix(name, "_Z") ? __cxa_demangle(name, NULL, NULL, NULL) : NULL;
  int matched = matches_any(demangled ? stripped_text(demangled) : name);
  if (demangled) free(demangled);
  return matched;
}

static int matches_code(uint64_t pc) {
  const struct module *module = __cup_module_at(pc);
  if (module && module->number && matches_any((const char *)module->record.path)) return 1;
  static struct code_names *names;
  if (!names) names = __cup_reserve(sizeof *names);
  __cup_name_code(pc, names);
  // The runtime's frames lie under every input, and the user's patterns were not written for them,
  // nor for the paths of our libraries.
  if (after_prefix(names->frames[0].file, "/cup/runtime/")) return 0;
  for (size_t i = 0; i < names->count; i++) {
    const struct source_frame *frame = &names->frames[i];
    if (!after_prefix(frame->file, "/cup/") && matches_any(frame->file)) return 1;
    if (matches_function(frame->function)) return 1;
  }
  // Code may have no DWARF, or DWARF without its mangled names.
  return matches_function(names->symbol);
}

static int matches_frame(uint32_t return_address) {
  uint32_t *slot = &verdicts[return_address % VERDICT_SLOTS];
  uint32_t verdict = __atomic_load_n(slot, __ATOMIC_RELAXED);
  if (verdict >> 1 != return_address) {
    verdict = return_address << 1 | matches_code(return_address - 1);
    __atomic_store_n(slot, verdict, __ATOMIC_RELAXED);
  }
  return verdict & 1;
}

static int matches_module(void) {
  static int verdict = -1;
  static char path[PATH_BYTES];
  if (verdict >= 0) return verdict;
  read_own_path(path);
  return verdict = matches_any(__cup_options.module ? __cup_options.module : path);
}

int __cup_is_suppressed(const struct cup_entry *entry) {
  if (!stacks) return 0;
  const uint32_t *stack = stacks[entry - FIRST_ENTRY];
  for (size_t i = 0; i < KEPT_FRAMES && stack[i]; i++)
    if (matches_frame(stack[i])) return 1;
  return matches_module();
}
