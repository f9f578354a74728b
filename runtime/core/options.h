// The sanitizers' run-time options: ASAN_OPTIONS, LSAN_OPTIONS and their default functions.
//
// The driver runs a target in other folders and on other machines. So it first starts the target in
// the user's folder with CUP_PRINT_OPTIONS=1. The target then prints lines of these forms, and
// exits before its constructors run:
//
//   option KEY=NUMBER   an option that holds under the driver too
//   ignored KEY         an option that has no meaning here
//   leak PATTERN        a leak suppression
//   error TEXT          why the options cannot be used
//
// The driver passes the result to every later process, in CUP_OPTIONS, CUP_LEAK_PATTERNS (a pattern
// on each line) and CUP_MODULE. A process that has CUP_OPTIONS reads options from nowhere else.
#pragma once
#include <signal.h>
#include <stddef.h>

#define NOT_GIVEN (-1)

// The fields have the names of the sanitizers' keys.
struct options {
  long detect_leaks, leak_check_at_exit;
  long allocator_may_return_null, max_allocation_size_mb, alloc_dealloc_mismatch;
  long new_delete_type_mismatch, poison_array_cookie, replace_intrin, replace_str;
  long detect_container_overflow, allow_user_poisoning, allow_aligned_overreads;
  long malloc_fill_byte, max_malloc_fill_size;
  long exitcode, abort_on_error, symbolize;
  long handles[SIGSEGV + 1]; // handle_segv and the others, by signal
  const char *log_path;

  // The driver decides how a process ends and where its report goes.
  int under_driver;
  // The program's path as the user knows it, where the driver runs a copy; else null.
  const char *module;
  const char **leak_patterns;
  size_t leak_pattern_count;
};
extern struct options __cup_options;

// This runs before the constructors. It exits with 2 if the options are malformed.
void __cup_read_options(char **environment);

// The rest is shared by the files that read the options.

// Exits with the three texts as its message.
_Noreturn void __cup_reject_options(const char *before, const char *subject, const char *after);
// Returns the file's contents, or null if it cannot be read.
char *__cup_read_file(const char *path);
void __cup_ignore_option(const char *key);
void __cup_add_leak_pattern(const char *pattern);
// Splits `text` in place, and keeps its `leak:` lines.
void __cup_parse_suppressions(char *text);
void __cup_read_suppressions(const char *path);
