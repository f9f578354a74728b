#include "core/check.h"
#include "core/table.h"
#include "fault/ending.h"
#include "fault/report.h"
#include "fault/signals.h"
#include "hooks.h"
#include "x86_64/step.h"
#include "x86_64/trap.h"

const char *__cup_log_path;
struct current_report __cup_report;

static uint64_t reach_of(const struct violation *violation, const struct cup_entry *object) {
  if (!object || !cup_is_live(object) || violation->reason > CUP_WRITE) return 0;
  int64_t offset = violation->pointer - object->start;
  if (offset < 0) return -(uint64_t)offset;
  return offset + violation->size > cup_size(object) ? offset + violation->size - cup_size(object)
                                                     : 0;
}

static uint32_t origin_of(const struct violation *violation, const struct cup_entry *object) {
  if (violation && violation->reason == CUP_UNINITIALIZED) return violation->detail_size;
  return object ? object->origin : 0;
}

// Afterwards the handler returns, and the signal comes again with nothing to catch it. A tracer or
// a debugger then sees the original fault, registers and all.
static void die(const struct violation *violation, siginfo_t *info, ucontext_t *context) {
  static int reporter;
  __cup_set_signal_mask(ALL_SIGNALS);
  // One report is enough: a second thread waits to die with the first.
  int process = RAW(SYS_getpid);
  if (__atomic_exchange_n(&reporter, process, __ATOMIC_RELAXED) == process)
    for (;;) RAW(SYS_pause);

  struct verdict verdict = violation ? __cup_classify_violation(violation)
                                     : (struct verdict){__cup_classify_signal(info, context), NULL};
  struct cup_fault fault = {verdict.kind, origin_of(violation, verdict.object),
                            reach_of(violation, verdict.object), info, context};
  __cup_report = (struct current_report){verdict.kind,
                                         violation ? *violation : (struct violation){0}, context};
  if (__cup_on_fault) __cup_on_fault(&fault);
  __cup_report_fatal_error(verdict, violation, info, context);
  if (__cup_log_path && __cup_write_log) __cup_write_log(__cup_log_path, &fault);

  __cup_end_as_options_say(violation, info->si_signo);
  __cup_restore_default(info->si_signo);
  context->uc_sigmask.__bits[0] = ALL_SIGNALS & ~signal_bit(info->si_signo);
  if (info->si_code <= 0 || info->si_signo == SIGTRAP)
    RAW(SYS_tgkill, process, RAW(SYS_gettid), info->si_signo);
}

// A program that switches stacks by hand loads a pointer to its new stack. The processor's own uses
// of the stack pointer need the real address.
static int strip_stack_pointer(ucontext_t *context) {
  greg_t *pointer = &context->uc_mcontext.gregs[context_index(STACK_POINTER)];
  if (!cup_is_enriched(*pointer) || !names_live_object(*pointer)) return 0;
  *pointer = stripped(*pointer);
  return 1;
}

void __cup_handle_fault(int number, siginfo_t *info, void *opaque_context) {
  ucontext_t *context = opaque_context;
  uint64_t pc = saved_register(context, PROGRAM_COUNTER);
  if (number == SIGSEGV && pc >= STATE->trap_begin && pc < STATE->trap_end) {
    struct violation violation = trap_arguments(context);
    return die(&violation, info, context);
  }
  if (__cup_end_step(context)) {
    if (number == SIGTRAP) return;
    // The access was in bounds and faulted all the same; running it again would only loop.
    if (__cup_forward_signal(number, info, context)) return;
    info->si_code = info->si_code == SI_KERNEL ? SI_TKILL : info->si_code;
    return die(NULL, info, context);
  }
  if ((number == SIGSEGV || number == SIGBUS) && info->si_code == SI_KERNEL) {
    if (strip_stack_pointer(context)) return;
    struct violation violation;
    enum unseen_access outcome = __cup_complete_access(context, &violation);
    if (outcome == ACCESS_COMPLETED) return;
    if (outcome == ACCESS_VIOLATES) return die(&violation, info, context);
  }
  if (!__cup_forward_signal(number, info, context)) die(NULL, info, context);
}
