// The journal of what the kernel holds about signals. The runtime's own records are in memory.
#include "fault/signals.h"
#include "restore.h"

#define SIGNALS 64

static uint64_t former_mask, changed;
static struct kernel_action former_actions[SIGNALS];
static bool has_changed_stack;
static stack_t former_stack;

void __cup_begin_signal_journal(void) {
  changed = has_changed_stack = 0;
  RAW(SYS_rt_sigprocmask, SIG_BLOCK, 0, &former_mask, sizeof former_mask);
  RAW(SYS_sigaltstack, 0, &former_stack);
}

void __cup_journal_signal(long number) {
  if (number < 1 || number > SIGNALS || changed & signal_bit(number)) return;
  RAW(SYS_rt_sigaction, number, 0, &former_actions[number - 1], sizeof former_mask);
  changed |= signal_bit(number);
}

void __cup_journal_signal_stack(void) { has_changed_stack = true; }

bool __cup_undo_signals(void) {
  uint64_t pending = 0;
  RAW(SYS_rt_sigpending, &pending, sizeof pending);
  if (pending) return false;
  FOR_EACH_BIT(index, changed) {
    RAW(SYS_rt_sigaction, index + 1, &former_actions[index], 0, sizeof former_mask);
  }
  if (has_changed_stack && failed(RAW(SYS_sigaltstack, &former_stack))) return false;
  // The input may have ended in a handler, whose mask was set without a system call.
  __cup_set_signal_mask(former_mask);
  return true;
}
