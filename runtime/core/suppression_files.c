// Reads the sanitizers' suppression files. heap/suppressions.c applies the patterns.
#include "core/options.h"
#include "core/strings.h"

#define MOST_PATTERNS (1UL << 22)

void __cup_add_leak_pattern(const char *pattern) {
  struct options *options = &__cup_options;
  if (!options->leak_patterns)
    options->leak_patterns = __cup_reserve(MOST_PATTERNS * sizeof pattern);
  if (options->leak_pattern_count == MOST_PATTERNS)
    __cup_reject_options("there are over 4 million leak suppressions", "", "");
  options->leak_patterns[options->leak_pattern_count++] = pattern;
}

static void parse_line(const char *line) {
  static const char *const asan_types[] = {
      "interceptor_name:", "interceptor_via_fun:", "interceptor_via_lib:", "odr_violation:"};
  const char *pattern = after_prefix(line, "leak:");
  // An empty pattern would match every leak.
  if (pattern && *pattern) return __cup_add_leak_pattern(pattern);
  for (size_t i = 0; i < sizeof asan_types / sizeof *asan_types; i++)
    if (after_prefix(line, asan_types[i])) return __cup_ignore_option(asan_types[i]);
  __cup_reject_options("cannot understand the suppression '", line, "'; write leak:PATTERN");
}

static int is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

void __cup_parse_suppressions(char *text) {
  while (*text) {
    while (is_blank(*text)) text++;
    char *line = text;
    while (*text && *text != '\n') text++;
    char *end = text;
    if (*text) text++;
    while (end > line && is_blank(end[-1])) end--;
    *end = 0;
    if (*line && *line != '#') parse_line(line);
  }
}

// As in the sanitizers, a relative path is also tried in the program's own folder.
void __cup_read_suppressions(const char *path) {
  char *text = __cup_read_file(path);
  if (!text && *path != '/') {
    char beside[PATH_BYTES] = "";
    if (__cup_options.module)
      append_text(beside, sizeof beside, __cup_options.module);
    else
      read_own_path(beside);
    size_t length = __cup_text_length(beside);
    while (length && beside[length - 1] != '/') beside[--length] = 0;
    append_text(beside, sizeof beside, path);
    text = __cup_read_file(beside);
  }
  if (!text)
    __cup_reject_options("cannot read '", path, "', which the sanitizer option suppressions names");
  __cup_parse_suppressions(text);
}
