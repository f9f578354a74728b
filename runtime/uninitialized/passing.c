// The thread-locals in which instrumented functions pass the shadows of arguments and results.
#include "uninitialized/shadow.h"
#include <ucontext.h>

PASSED uint64_t __msan_param_tls[PASSED_WORDS], __msan_param_origin_tls[PASSED_WORDS];
PASSED uint64_t __msan_va_arg_tls[PASSED_WORDS], __msan_va_arg_origin_tls[PASSED_WORDS];
PASSED uint64_t __msan_retval_tls[PASSED_WORDS], __msan_va_arg_overflow_size_tls;
PASSED uint32_t __msan_retval_origin_tls;

void __cup_clear_passed_shadows(void) {
  __cup_fill_plain(__msan_param_tls, 0, sizeof __msan_param_tls);
  __msan_retval_tls[0] = 0;
}

void __msan_unpoison_param(size_t count) {
  for (size_t i = 0; i < count && i < PASSED_WORDS; i++) __msan_param_tls[i] = 0;
}

// A signal may come between a caller's stores and its callee's loads.
void __cup_run_tracked_handler(signal_handler *handler, int number, siginfo_t *info,
                               void *context) {
  uint64_t *const arrays[] = {__msan_param_tls, __msan_param_origin_tls, __msan_va_arg_tls,
                              __msan_va_arg_origin_tls, __msan_retval_tls};
  enum { ARRAYS = sizeof arrays / sizeof *arrays };
  uint64_t saved[ARRAYS][PASSED_WORDS], overflow_size = __msan_va_arg_overflow_size_tls;
  uint32_t result_origin = __msan_retval_origin_tls;
  for (int i = 0; i < ARRAYS; i++) __cup_move_plain(saved[i], arrays[i], sizeof *saved);

  // The kernel has written these over the shadows of frames that are gone.
  __cup_mark_written(info, sizeof *info);
  __cup_mark_written(context, sizeof(ucontext_t));
  fpregset_t registers = ((ucontext_t *)context)->uc_mcontext.fpregs;
  if (registers) __cup_mark_written(registers, sizeof *registers);
  __msan_unpoison_param(3);
  handler(number, info, context);

  for (int i = 0; i < ARRAYS; i++) __cup_move_plain(arrays[i], saved[i], sizeof *saved);
  __msan_va_arg_overflow_size_tls = overflow_size;
  __msan_retval_origin_tls = result_origin;
}
