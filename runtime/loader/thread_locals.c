// A thread that was running when a library was opened describes the library's thread-locals when it
// first uses one. Every such use comes through here, in place of musl's function.
#include "core/check.h"
#include "core/modules.h"
#include "core/world.h"
#include "x86_64/modules.h"

static __attribute__((noinline, cold)) void catch_up(void) {
  uint64_t mask = __cup_set_signal_mask(ALL_SIGNALS);
  // A thread that was cloned without thread-locals of its own uses its parent's.
  if (record_of(this_thread())->described_modules) __cup_begin_thread_locals();
  __cup_set_signal_mask(mask);
}

void *__tls_get_addr(const uint64_t *module_and_offset) {
  unsigned described = ((struct thread_record THREAD_RELATIVE *)THREAD)->described_modules;
  if (UNLIKELY(described != __atomic_load_n(&__cup_ready_modules, __ATOMIC_ACQUIRE))) catch_up();
  // libc's own calls pass an enriched pointer.
  if (UNLIKELY(cup_is_enriched((uint64_t)module_and_offset)))
    module_and_offset = (void *)stripped((uint64_t)module_and_offset);
  return (void *)(thread_vector()[module_and_offset[0]] + module_and_offset[1]);
}
