// Reads the options with the syntax and the precedence of compiler-rt's flag parser.
#include "core/options.h"
#include "core/strings.h"
#include "core/tracking.h"
#include <fcntl.h>

#define MOST_INCLUDE_DEPTH 16
#define MOST_IGNORED_KEYS 256
#define MOST_FILE_BYTES (16UL << 20)

// ASAN_OPTIONS and LSAN_OPTIONS share most keys, but each names its own file of suppressions.
enum tool { ASAN, LSAN };
enum type { BOOLEAN, NUMBER, HANDLER_MODE };
enum scope {
  COMMON,
  ASAN_ONLY,
  STANDALONE, // it would hide or rename a bug under the driver
};

struct options __cup_options = {
    .detect_leaks = NOT_GIVEN,
    .leak_check_at_exit = NOT_GIVEN,
    .allocator_may_return_null = NOT_GIVEN,
    .max_allocation_size_mb = NOT_GIVEN,
    .alloc_dealloc_mismatch = NOT_GIVEN,
    .new_delete_type_mismatch = NOT_GIVEN,
    .poison_array_cookie = NOT_GIVEN,
    .replace_intrin = NOT_GIVEN,
    .replace_str = NOT_GIVEN,
    .detect_container_overflow = NOT_GIVEN,
    .allow_user_poisoning = NOT_GIVEN,
    .allow_aligned_overreads = NOT_GIVEN,
    .malloc_fill_byte = NOT_GIVEN,
    .max_malloc_fill_size = NOT_GIVEN,
    .exitcode = NOT_GIVEN,
    .abort_on_error = NOT_GIVEN,
    .symbolize = NOT_GIVEN,
    .handles = {[0 ... SIGSEGV] = NOT_GIVEN},
};

#define FIELD(name) #name, &__cup_options.name
static const struct key {
  const char *name;
  long *value;
  enum type type;
  enum scope scope;
} keys[] = {
    {FIELD(detect_leaks), BOOLEAN, COMMON},
    {FIELD(leak_check_at_exit), BOOLEAN, COMMON},
    {FIELD(allocator_may_return_null), BOOLEAN, COMMON},
    {FIELD(max_allocation_size_mb), NUMBER, COMMON},
    {FIELD(alloc_dealloc_mismatch), BOOLEAN, ASAN_ONLY},
    {FIELD(new_delete_type_mismatch), BOOLEAN, ASAN_ONLY},
    {FIELD(poison_array_cookie), BOOLEAN, ASAN_ONLY},
    {FIELD(replace_intrin), BOOLEAN, ASAN_ONLY},
    {FIELD(replace_str), BOOLEAN, ASAN_ONLY},
    {FIELD(detect_container_overflow), BOOLEAN, ASAN_ONLY},
    {FIELD(allow_user_poisoning), BOOLEAN, ASAN_ONLY},
    {FIELD(allow_aligned_overreads), BOOLEAN, ASAN_ONLY},
    {FIELD(malloc_fill_byte), NUMBER, ASAN_ONLY},
    {FIELD(max_malloc_fill_size), NUMBER, ASAN_ONLY},
    {FIELD(exitcode), NUMBER, STANDALONE},
    {FIELD(abort_on_error), BOOLEAN, STANDALONE},
    {FIELD(symbolize), BOOLEAN, STANDALONE},
    {"handle_segv", &__cup_options.handles[SIGSEGV], HANDLER_MODE, STANDALONE},
    {"handle_sigbus", &__cup_options.handles[SIGBUS], HANDLER_MODE, STANDALONE},
    {"handle_sigfpe", &__cup_options.handles[SIGFPE], HANDLER_MODE, STANDALONE},
    {"handle_sigill", &__cup_options.handles[SIGILL], HANDLER_MODE, STANDALONE},
    {"handle_sigtrap", &__cup_options.handles[SIGTRAP], HANDLER_MODE, STANDALONE},
    {"handle_abort", &__cup_options.handles[SIGABRT], HANDLER_MODE, STANDALONE},
};
#define FOR_EACH_KEY(key)                                                                          \
  for (const struct key *key = keys; key < keys + sizeof keys / sizeof *keys; key++)

static const char *suppression_paths[2];
static const char *ignored_keys[MOST_IGNORED_KEYS];
static size_t ignored_count;
static int is_printing;

__attribute__((weak)) const char *__asan_default_options(void) { return ""; }
__attribute__((weak)) const char *__msan_default_options(void) { return ""; }
__attribute__((weak)) const char *__lsan_default_options(void) { return ""; }
__attribute__((weak)) const char *__lsan_default_suppressions(void) { return ""; }

static void print_line(const char *word, const char *text) {
  RAW(SYS_write, 1, word, __cup_text_length(word));
  RAW(SYS_write, 1, text, __cup_text_length(text));
  RAW(SYS_write, 1, "\n", 1);
}

static void make_printable(char *text) {
  for (; *text; text++)
    if ((unsigned char)*text < ' ' || *text == 127) *text = '?';
}

void __cup_reject_options(const char *before, const char *subject, const char *after) {
  char message[1024] = "";
  append_text(message, sizeof message, before);
  append_text(message, sizeof message / 2, subject);
  append_text(message, sizeof message, after);
  make_printable(message);
  if (is_printing) print_line("error ", message);
  __cup_give_up(message);
}

char *__cup_read_file(const char *path) {
  long file = RAW(SYS_open, path, O_RDONLY | O_CLOEXEC), got;
  if (failed(file)) return NULL;
  char *contents = __cup_reserve(MOST_FILE_BYTES + 1);
  size_t size = 0;
  while ((got = RAW(SYS_read, file, contents + size, MOST_FILE_BYTES - size)) > 0) size += got;
  RAW(SYS_close, file);
  return got < 0 || size == MOST_FILE_BYTES ? NULL : contents;
}

void __cup_ignore_option(const char *key) {
  for (size_t i = 0; i < ignored_count; i++)
    if (same_text(ignored_keys[i], key)) return;
  if (ignored_count < MOST_IGNORED_KEYS) ignored_keys[ignored_count++] = key;
}

// Returns -1 for text that is not a decimal number of 31 bits.
static long parse_number(const char *text) {
  long number = 0;
  for (text += *text == '+'; *text >= '0' && *text <= '9' && number <= INT32_MAX; text++)
    number = number * 10 + *text - '0';
  return *text || number > INT32_MAX ? -1 : number;
}

static long parse_value(const struct key *key, const char *text) {
  if (key->type == NUMBER) {
    // Only the low byte of an exit status or a fill byte counts, so those may be negative.
    int is_byte = key->value == &__cup_options.exitcode || same_text(key->name, "malloc_fill_byte");
    int negative = is_byte && *text == '-';
    long number = parse_number(text + negative);
    if (number < 0) __cup_reject_options("the sanitizer option ", key->name, " takes a number");
    return is_byte ? (uint8_t)(negative ? -number : number) : number;
  }
  if (same_text(text, "0") || same_text(text, "no") || same_text(text, "false")) return 0;
  if (same_text(text, "1") || same_text(text, "yes") || same_text(text, "true")) return 1;
  if (key->type == HANDLER_MODE && (same_text(text, "2") || same_text(text, "exclusive"))) return 1;
  __cup_reject_options("the sanitizer option ", key->name, " takes 0 or 1");
}

static void parse(char *text, enum tool tool, int depth);

static void include(const char *path, int must_exist, enum tool tool, int depth) {
  char *text = __cup_read_file(path);
  if (!text && must_exist)
    __cup_reject_options("cannot read '", path, "', which the sanitizer option include names");
  if (depth == MOST_INCLUDE_DEPTH)
    __cup_reject_options("the sanitizer options in '", path, "' include themselves");
  if (text) parse(text, tool, depth + 1);
}

static void set(const char *name, const char *value, enum tool tool, int depth) {
  FOR_EACH_KEY(key) {
    if (!same_text(name, key->name) || (key->scope == ASAN_ONLY && tool != ASAN)) continue;
    *key->value = parse_value(key, value);
    return;
  }
  if (same_text(name, "suppressions"))
    suppression_paths[tool] = value;
  else if (same_text(name, "log_path"))
    __cup_options.log_path = value;
  else if (same_text(name, "include") || same_text(name, "include_if_exists"))
    include(value, same_text(name, "include"), tool, depth);
  else
    __cup_ignore_option(name);
}

static int is_separator(char c) {
  return c == ' ' || c == ',' || c == ':' || c == '\n' || c == '\t' || c == '\r';
}

// Splits `text` in place.
static void parse(char *text, enum tool tool, int depth) {
  for (;;) {
    while (is_separator(*text)) text++;
    if (!*text) return;
    char *name = text;
    while (*text && *text != '=' && !is_separator(*text)) text++;
    int has_value = *text == '=';
    *text++ = 0;
    if (!has_value) __cup_reject_options("the sanitizer option ", name, " needs '=' and a value");
    char quote = *text == '"' || *text == '\'' ? *text++ : 0, *value = text;
    while (*text && (quote ? *text != quote : !is_separator(*text))) text++;
    if (quote && !*text)
      __cup_reject_options("the value of the sanitizer option ", name, " has no closing quote");
    if (*text) *text++ = 0;
    set(name, value, tool, depth);
  }
}

static void parse_copy(const char *text, enum tool tool) {
  text = stripped_text(text);
  if (text && *text) parse(copy_text(text), tool, 0);
}

static void read_from_driver(const char *options, char **environment) {
  __cup_options.under_driver = 1;
  parse_copy(options, ASAN);
  const char *module = setting(environment, "CUP_MODULE=");
  __cup_options.module = module ? copy_text(module) : "";
  const char *patterns = setting(environment, "CUP_LEAK_PATTERNS=");
  for (char *next = patterns ? copy_text(patterns) : ""; *next;) {
    __cup_add_leak_pattern(next);
    while (*next && *next != '\n') next++;
    if (*next) *next++ = 0;
  }
}

static _Noreturn void print_for_driver(void) {
  FOR_EACH_KEY(key) {
    if (*key->value == NOT_GIVEN || key->scope == STANDALONE) continue;
    char option[64] = "";
    append_text(option, sizeof option, key->name);
    append_text(option, sizeof option, "=");
    append_number(option, sizeof option, *key->value);
    print_line("option ", option);
  }
  for (size_t i = 0; i < ignored_count; i++) print_line("ignored ", ignored_keys[i]);
  for (size_t i = 0; i < __cup_options.leak_pattern_count; i++)
    print_line("leak ", __cup_options.leak_patterns[i]);
  for (;;) RAW(SYS_exit_group, 0);
}

static void note_ignored_keys(void) {
  char note[2048] = "cup: note: these sanitizer options have no meaning here, and are ignored: ";
  for (size_t i = 0; i < ignored_count; i++) {
    append_text(note, sizeof note - 1, i ? ", " : "");
    append_text(note, sizeof note - 1, ignored_keys[i]);
  }
  make_printable(note);
  append_text(note, sizeof note, "\n");
  RAW(SYS_write, 2, note, __cup_text_length(note));
}

void __cup_read_options(char **environment) {
  // The driver looks for this text in the binary, so the optimiser must leave it whole.
  static const char *const volatile print_variable = "CUP_PRINT_OPTIONS=";
  is_printing = setting(environment, print_variable) != NULL;
  const char *from_driver = setting(environment, "CUP_OPTIONS=");
  if (from_driver && !is_printing) return read_from_driver(from_driver, environment);

  if (is_printing) __cup_options.module = setting(environment, "CUP_MODULE=");
  parse_copy(__asan_default_options(), ASAN);
  parse_copy(__lsan_default_options(), LSAN);
  parse_copy(setting(environment, "ASAN_OPTIONS="), ASAN);
  parse_copy(setting(environment, "LSAN_OPTIONS="), LSAN);
  if (CUP_TRACKS_UNINITIALIZED) {
    parse_copy(__msan_default_options(), ASAN);
    parse_copy(setting(environment, "MSAN_OPTIONS="), ASAN);
  }
  // LeakSanitizer does not open its file when it is off.
  for (enum tool tool = ASAN; tool <= (__cup_options.detect_leaks ? LSAN : ASAN); tool++)
    if (suppression_paths[tool] && *suppression_paths[tool])
      __cup_read_suppressions(suppression_paths[tool]);
  const char *built_in = stripped_text(__lsan_default_suppressions());
  if (built_in && *built_in) __cup_parse_suppressions(copy_text(built_in));

  if (is_printing) print_for_driver();
  if (ignored_count) note_ignored_keys();
}
