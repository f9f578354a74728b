// The message with which libc++abi aborts, such as an uncaught exception's type and message, also
// goes into the report.
#include <cstdarg>
#include <cstdio>
#include <cstdlib>

extern "C" void __cup_explain_abort(const char *message);

extern "C" [[noreturn]] void abort_message(const char *format, ...) {
  static char message[512];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  __cup_explain_abort(message);
  abort();
}
