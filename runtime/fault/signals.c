#include "fault/signals.h"
#include "core/check.h"
#include "core/lookup.h"
#include "core/thread.h"
#include "kernel/mappings.h"
#include "x86_64/translated.h"

#define FAULT_SIGNALS                                                                              \
  (signal_bit(SIGSEGV) | signal_bit(SIGBUS) | signal_bit(SIGILL) | signal_bit(SIGFPE) |            \
   signal_bit(SIGABRT) | signal_bit(SIGTRAP))

void __restore_rt(void);

static struct kernel_action programs[SIGSEGV + 1];

static int is_fault_signal(int number) {
  return number > 0 && number <= SIGSEGV && FAULT_SIGNALS & signal_bit(number);
}

static int is_function(const struct kernel_action *action) {
  return (uintptr_t)action->handler > (uintptr_t)SIG_IGN;
}

// The kernel applies the program's mask and flags, so that forwarding is a plain call.
static void install(int number, struct kernel_action *former) {
  struct kernel_action ours = {__cup_handle_fault, SA_SIGINFO | SA_ONSTACK | SA_RESTORER,
                               __restore_rt, programs[number].mask};
  ours.flags |= is_function(&programs[number]) ? programs[number].flags & (SA_RESTART | SA_NODEFER)
                                               : SA_RESTART;
  RAW(SYS_rt_sigaction, number, &ours, former, sizeof ours.mask);
}

void __cup_catch_faults(void) {
  for (int number = 1; number <= SIGSEGV; number++)
    if (is_fault_signal(number)) install(number, &programs[number]);
}

void __cup_restore_default(int number) {
  struct kernel_action action = {0};
  RAW(SYS_rt_sigaction, number, &action, 0, sizeof action.mask);
}

long __cup_sigaction(int number, const struct kernel_action *action, struct kernel_action *former,
                     long mask_size) {
  if (!is_fault_signal(number)) return RAW(SYS_rt_sigaction, number, action, former, mask_size);
  struct kernel_action previous = programs[number];
  if (action && THREAD->borrowed) {
    // A vfork child shares our records with its parent, but not its handlers.
    RAW(SYS_rt_sigaction, number, action, 0, mask_size);
  } else if (action) {
    programs[number] = *action;
    install(number, NULL);
  }
  if (former) *former = previous;
  return 0;
}

// The program compares the address of a fault with its own pointers.
static void *known_as(int number, uint64_t address) {
  uint64_t pointer = __cup_mapped_pointer(address);
  int may_be_data = (number == SIGSEGV || number == SIGBUS) && address >= PAGE;
  return (void *)(pointer == address && may_be_data ? __cup_pointer_to(address) : pointer);
}

int __cup_forward_signal(int number, siginfo_t *info, void *context) {
  struct kernel_action action = programs[number];
  int from_fault = info->si_code > 0;
  // The program's handler, or else the report, gets the registers of the code as it was written.
  if (from_fault && number != SIGTRAP) __cup_leave_translation(context);
  if (!is_function(&action)) return action.handler && !from_fault;
  if (action.flags & SA_RESETHAND) programs[number].handler = NULL;
  if (from_fault) info->si_addr = known_as(number, (uint64_t)info->si_addr);
  action.handler(number, info, context);
  return 1;
}

void __cup_use_own_signal_stack(void) {
  stack_t stack = {.ss_sp = THREAD->signal_stack, .ss_size = SIGNAL_STACK_SIZE};
  THREAD->program_signal_stack = 0;
  RAW(SYS_sigaltstack, &stack);
}

// A program sizes its stack for plain frames, so ours stays in use unless the program's is larger.
long __cup_sigaltstack(const stack_t *stack, stack_t *former) {
  struct cup_thread *thread = this_thread();
  stack_t used = {.ss_sp = thread->signal_stack, .ss_size = SIGNAL_STACK_SIZE}, previous;
  int enable = stack && !(stack->ss_flags & SS_DISABLE);
  if (enable) {
    void *given = checked(stack->ss_sp, stack->ss_size, CUP_WRITE);
    used.ss_flags = stack->ss_flags;
    if (stack->ss_size > used.ss_size) used.ss_sp = given, used.ss_size = stack->ss_size;
  }
  long result = RAW(SYS_sigaltstack, stack ? &used : NULL, &previous);
  if (failed(result)) return result;
  previous.ss_sp = (void *)thread->program_signal_stack;
  previous.ss_size = thread->program_signal_stack_size;
  if (stack) {
    thread->program_signal_stack = enable ? (uint64_t)stack->ss_sp : 0;
    thread->program_signal_stack_size = stack->ss_size;
  }
  if (former) *former = previous.ss_sp ? previous : (stack_t){.ss_flags = SS_DISABLE};
  return 0;
}
