#include "core/system.h"
#include "kernel/filters.h"
#include <signal.h>

enum { FUTEX_WAIT_PRIVATE = 128, FUTEX_WAKE_PRIVATE = 129 };
enum { UNLOCKED, LOCKED, CONTENDED };

size_t __cup_text_length(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

void __cup_give_up(const char *message) {
  RAW(SYS_write, 2, "cup: ", 5);
  RAW(SYS_write, 2, message, __cup_text_length(message));
  RAW(SYS_write, 2, "\n", 1);
  for (;;) RAW(SYS_exit_group, 2);
}

void *__cup_reserve(size_t size) {
  long address = __cup_map_pages(size, MAP_NORESERVE);
  if (failed(address))
    __cup_give_up("no address space is left for the sanitizer's records; raise `ulimit -v`");
  return (void *)address;
}

void __cup_lock(int *lock) {
  if (__sync_bool_compare_and_swap(lock, UNLOCKED, LOCKED)) return;
  while (__atomic_exchange_n(lock, CONTENDED, __ATOMIC_ACQUIRE) != UNLOCKED)
    RAW(SYS_futex, lock, FUTEX_WAIT_PRIVATE, CONTENDED);
}

void __cup_unlock(int *lock) {
  if (__atomic_exchange_n(lock, UNLOCKED, __ATOMIC_RELEASE) == CONTENDED)
    RAW(SYS_futex, lock, FUTEX_WAKE_PRIVATE, 1);
}

uint64_t __cup_set_signal_mask(uint64_t mask) {
  uint64_t former;
  RAW(SYS_rt_sigprocmask, SIG_SETMASK, &mask, &former, sizeof mask);
  return former;
}
