// glibc's error(3). This file does not go through the pass, so it leaves every use of the caller's
// pointers to libc. Its symbols are weak, since programs often define some of them.
#include "glibc/include/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__attribute__((weak)) unsigned error_message_count;
__attribute__((weak)) int error_one_per_line;
__attribute__((weak)) void (*error_print_progname)(void);

static void start_message(const char *separator) {
  fflush(stdout);
  flockfile(stderr);
  if (error_print_progname)
    error_print_progname();
  else
    fprintf(stderr, "%s:%s", program_invocation_name, separator);
}

static void end_message(int status, int number, const char *format, va_list arguments) {
  vfprintf(stderr, format, arguments);
  if (number) fprintf(stderr, ": %s", strerror(number));
  fputc('\n', stderr);
  fflush(stderr);
  error_message_count++;
  funlockfile(stderr);
  if (status) exit(status);
}

__attribute__((weak)) void error(int status, int number, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  start_message(" ");
  end_message(status, number, format, arguments);
  va_end(arguments);
}

static int repeats_last_place(const char *file, unsigned line) {
  static const char *last_file;
  static unsigned last_line;
  int repeats =
      line == last_line && (file == last_file || (file && last_file && !strcmp(file, last_file)));
  last_file = file;
  last_line = line;
  return repeats;
}

__attribute__((weak)) void error_at_line(int status, int number, const char *file, unsigned line,
                                         const char *format, ...) {
  if (error_one_per_line && repeats_last_place(file, line)) return;
  va_list arguments;
  va_start(arguments, format);
  start_message("");
  if (file) fprintf(stderr, "%s:%u:", file, line);
  fputc(' ', stderr);
  end_message(status, number, format, arguments);
  va_end(arguments);
}
