// The runtime owns the handlers of the fault signals and an alternate stack for each thread. The
// program still sees, and gets, the handlers and the stack that it asks for.
#pragma once
#include <signal.h>
#include <stdint.h>

struct kernel_action {
  void (*handler)(int, siginfo_t *, void *);
  uint64_t flags;
  void (*restorer)(void);
  uint64_t mask;
};

static inline uint64_t signal_bit(int number) { return 1ULL << (number - 1); }

void __cup_catch_faults(void);
void __cup_use_own_signal_stack(void);

// In place of the system calls; the pointers are plain.
long __cup_sigaction(int number, const struct kernel_action *action, struct kernel_action *former,
                     long mask_size);
long __cup_sigaltstack(const stack_t *stack, stack_t *former);

// Runs the program's own disposition of the signal. Returns 0 if that is to die.
int __cup_forward_signal(int number, siginfo_t *info, void *context);
void __cup_restore_default(int number);

void __cup_handle_fault(int number, siginfo_t *info, void *context);
