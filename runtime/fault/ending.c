#include "fault/ending.h"
#include "core/options.h"
#include "core/strings.h"
#include "fault/signals.h"
#include "x86_64/context.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>

#define MOST_WAIT_MILLISECONDS 1000

int __cup_is_dying;
void (*__cup_death_callback)(void), (*__cup_report_callback)(const char *);

static int report_fd = 2;
static char path_prefix[PATH_BYTES];
static char last_report[64 << 10];
static size_t last_length;
static int reporting_process, reporting_thread;

__attribute__((weak)) void __asan_on_error(void) {}
__attribute__((weak)) void __sanitizer_report_error_summary(const char *summary) { (void)summary; }

void __cup_set_report_fd(int file) {
  report_fd = file;
  *path_prefix = 0;
}

void __cup_set_report_path(const char *path) {
  int is_stdout = path && same_text(path, "stdout");
  __cup_set_report_fd(is_stdout ? 1 : 2);
  if (path && !is_stdout && !same_text(path, "stderr"))
    append_text(path_prefix, sizeof path_prefix, path);
}

const char *__cup_report_path(void) {
  static char path[PATH_BYTES];
  *path = 0;
  if (!*path_prefix) return path;
  append_text(path, sizeof path, path_prefix);
  append_text(path, sizeof path, ".");
  append_number(path, sizeof path, RAW(SYS_getpid));
  return path;
}

// Makes the file's folders too, as the sanitizers do.
static long open_report_file(void) {
  char *path = (char *)__cup_report_path();
  for (char *slash = path + 1; *slash; slash++) {
    if (*slash != '/') continue;
    *slash = 0;
    RAW(SYS_mkdir, path, 0755);
    *slash = '/';
  }
  return RAW(SYS_open, path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0660);
}

// The file may be a pipe that the program has made non-blocking.
static int write_whole(long file, const char *text, size_t length) {
  while (length) {
    long written = RAW(SYS_write, file, text, length);
    struct pollfd room = {.fd = file, .events = POLLOUT};
    if (written == -EAGAIN && RAW(SYS_poll, &room, 1, MOST_WAIT_MILLISECONDS) > 0) continue;
    if (written <= 0) return 0;
    text += written;
    length -= written;
  }
  return 1;
}

void __cup_write_report(const char *text, size_t length) {
  last_length = 0;
  __cup_continue_report(text, length);
}

void __cup_continue_report(const char *text, size_t length) {
  size_t end = last_length;
  for (size_t i = 0; i < length && end + 1 < sizeof last_report; i++) last_report[end++] = text[i];
  last_report[last_length = end] = 0;
  int to_file = *path_prefix && !__cup_options.under_driver;
  long file = to_file ? open_report_file() : __cup_options.under_driver ? 2 : report_fd;
  // A report that cannot be written where it should be must not be lost.
  if (!write_whole(file, text, length) && file != 2) write_whole(2, text, length);
  if (to_file) RAW(SYS_close, file);
}

void __cup_wait_for_report(void) {
  int thread = __atomic_load_n(&reporting_thread, __ATOMIC_ACQUIRE);
  if (!thread || reporting_process != RAW(SYS_getpid) || thread == RAW(SYS_gettid)) return;
  for (;;) RAW(SYS_pause);
}

void __cup_report_fatal_error(struct verdict verdict, const struct violation *violation,
                              const siginfo_t *info, const ucontext_t *context) {
  if (!violation && !__cup_options.handles[info->si_signo]) return;
  __cup_is_dying = 1;
  reporting_process = RAW(SYS_getpid);
  __atomic_store_n(&reporting_thread, RAW(SYS_gettid), __ATOMIC_RELEASE);
  __cup_print_report(verdict, violation, info, context);
  // A callback that exits or crashes would hide or rename the bug.
  if (__cup_options.under_driver) return;
  // A callback that fails or aborts then ends the process, instead of waiting for this report.
  __cup_restore_default(SIGSEGV);
  __cup_restore_default(SIGABRT);
  char summary[128] = "SUMMARY: CUP: ";
  append_text(summary, sizeof summary, verdict.kind);
  __asan_on_error();
  __sanitizer_report_error_summary(summary);
  if (__cup_report_callback) __cup_report_callback(last_report);
  if (__cup_death_callback) __cup_death_callback();
}

// By default AddressSanitizer leaves the other signals to end the process.
static int is_sanitizer_error(const struct violation *violation, int number) {
  if (violation) return 1;
  if (__cup_options.handles[number] != NOT_GIVEN) return __cup_options.handles[number];
  return number == SIGSEGV || number == SIGBUS || number == SIGFPE;
}

void __cup_end_as_options_say(const struct violation *violation, int signal_number) {
  const struct options *options = &__cup_options;
  if (!is_sanitizer_error(violation, signal_number)) return;
  if (options->abort_on_error == 1) {
    __cup_restore_default(SIGABRT);
    __cup_set_signal_mask(ALL_SIGNALS & ~signal_bit(SIGABRT));
    RAW(SYS_tgkill, RAW(SYS_getpid), RAW(SYS_gettid), SIGABRT);
  }
  if (options->exitcode != NOT_GIVEN) RAW(SYS_exit_group, options->exitcode);
  if (options->abort_on_error == 0) RAW(SYS_exit_group, 1);
}

void __cup_print_leak(uint64_t pointer) {
  ucontext_t context = {0};
  greg_t *registers = context.uc_mcontext.gregs;
  registers[context_index(PROGRAM_COUNTER)] = CALLER - 1;
  registers[context_index(FRAME_POINTER)] = *(greg_t *)__builtin_frame_address(0);
  struct violation violation = {.pointer = pointer, .root = pointer, .reason = CUP_LEAK};
  __cup_print_report(__cup_classify_violation(&violation), &violation, NULL, &context);
}
