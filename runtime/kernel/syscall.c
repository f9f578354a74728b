#include "kernel/syscall.h"
#include "core/tracking.h"
#include "core/world.h"
#include "fault/ending.h"
#include "fault/signals.h"
#include "kernel/filters.h"
#include "kernel/mappings.h"
#include "kernel/view.h"
#include <sched.h>

char *__cup_kernel_text(const char *text) {
  if (!cup_entry_of((uint64_t)text)->start) return (char *)text;
  size_t room = room_at(text);
  char *real = real_address(text);
  for (size_t i = 0; i < room; i++)
    if (!real[i]) return real;
  ran_off(text, room);
}

static long translate(const struct argument *argument, const long *given, int index) {
  long value = given[index];
  if (argument->kind == NUMBER) return value;
  // A text with a size needs no terminator if it is at least that long.
  if (argument->kind == TEXT && (!argument->size || room_at((void *)value) < argument->size))
    return (long)__cup_kernel_text((char *)value);
  size_t length = __cup_argument_length(argument, given, index);
  return length ? (long)kernel_buffer((void *)value, length, argument->reason)
                : (long)stripped(value);
}

static void translate_all(const struct call *call, long *plain) {
  struct argument arguments[6];
  __cup_describe_call(call, arguments);
  for (int i = 0; i < 6; i++) {
    long value = call->arguments[i];
    plain[i] = cup_is_enriched(value) ? translate(&arguments[i], call->arguments, i) : value;
  }
}

long __cup_perform(struct call *call) {
  long a[6], result;
  translate_all(call, a);
  if (__cup_view.root_length && __cup_view_call(call->number, a, &result)) return result;
  return __cup_threaded ? __cup_perform_paused(call, a) : make_call(call, a);
}

static long signal_call(const struct call *call) {
  long a[6];
  translate_all(call, a);
  if (call->number == SYS_sigaltstack) return __cup_sigaltstack((void *)a[0], (void *)a[1]);
  return __cup_relayed_sigaction(a[0], (void *)a[1], (void *)a[2], a[3]);
}

static long fork_call(struct call *call) {
  long first = call->arguments[0], result = __cup_perform_described(call);
  if (result) return result;
  long flags = call->number == SYS_clone3 ? *(long *)stripped(first) : first;
  if (call->number == SYS_fork || !(flags & CLONE_VM)) __cup_after_fork();
  return 0;
}

long __cup_dispatch(struct call *call) {
  switch (call->number) {
  case SYS_readv:
  case SYS_preadv:
  case SYS_preadv2:
    return __cup_vector_io(call, 1, CUP_WRITE);
  case SYS_writev:
  case SYS_pwritev:
  case SYS_pwritev2:
  case SYS_vmsplice:
    return __cup_vector_io(call, 1, CUP_READ);
  case SYS_process_vm_readv:
    return __cup_process_io(call, CUP_WRITE);
  case SYS_process_vm_writev:
    return __cup_process_io(call, CUP_READ);
  case SYS_recvmsg:
    return __cup_message_io(call, CUP_WRITE);
  case SYS_sendmsg:
    return __cup_message_io(call, CUP_READ);
  case SYS_recvmmsg:
    return __cup_many_messages_io(call, CUP_WRITE);
  case SYS_sendmmsg:
    return __cup_many_messages_io(call, CUP_READ);
  case SYS_execve:
    return __cup_exec(call, 1);
  case SYS_execveat:
    return __cup_exec(call, 2);
  case SYS_io_submit:
    return __cup_submit_io(call);
  case SYS_io_getevents:
  case SYS_io_pgetevents:
    return __cup_get_io_events(call);
  case SYS_mq_notify:
    return __cup_mq_notify(call);
  case SYS_mmap:
    return __cup_mmap(call->arguments);
  case SYS_munmap:
    return __cup_munmap(call->arguments);
  case SYS_mremap:
    return __cup_mremap(call->arguments);
  case SYS_shmat:
    return __cup_shmat(call->arguments);
  case SYS_shmdt:
    return __cup_shmdt(call->arguments);
  case SYS_rt_sigaction:
  case SYS_sigaltstack:
    return signal_call(call);
  case SYS_fork:
  case SYS_clone:
  case SYS_clone3:
    return fork_call(call);
  case SYS_exit:
    __cup_end_thread();
    return RAW(SYS_exit, call->arguments[0]);
  case SYS_exit_group:
    __cup_wait_for_report();
    return __cup_perform(call);
  default:
    return __cup_perform_described(call);
  }
}

// The second build has these in uninitialized/system_calls.c.
#if !CUP_TRACKS_UNINITIALIZED
static inline long dispatch(struct call *call) {
  return UNLIKELY(__cup_filters) ? __cup_filters->call(call) : __cup_dispatch(call);
}

long __cup_syscall(long number, long a, long b, long c, long d, long e, long f) {
  return dispatch(&(struct call){number, {a, b, c, d, e, f}, NULL, NULL});
}

long __cup_cancellable_syscall(cancellable *through, volatile int *cancel, long number, long a,
                               long b, long c, long d, long e, long f) {
  return dispatch(&(struct call){number, {a, b, c, d, e, f}, through, cancel});
}
#endif
