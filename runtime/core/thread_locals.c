// Thread-locals have no address until their thread starts, so each module describes them in code
// (instrument/rewrite/globals.ts): first all definitions run, then all references.
#include "core/check.h"
#include "core/slots.h"

#define MOST_THREAD_LOCALS (1UL << 17)

struct module {
  void (*define)(void), (*refer)(void);
};
extern const struct module __start_cup_thread_locals[] __attribute__((weak)),
    __stop_cup_thread_locals[] __attribute__((weak));

uint64_t __cup_enriched_thread_local(uint64_t address) {
  struct cup_thread *thread = this_thread();
  for (size_t i = 0; i < thread->thread_local_count; i++)
    if (stripped(thread->thread_locals[i]) == address) return thread->thread_locals[i];
  return address;
}

void __cup_define_thread_local(uint64_t address, uint64_t size, const char *name) {
  struct cup_thread *thread = this_thread();
  uint64_t known = __cup_enriched_thread_local(address);
  if (cup_is_enriched(known)) {
    if (room_at((void *)known) < size) cup_entry_of(known)->end = known + size;
    return;
  }
  if (!thread->thread_locals)
    thread->thread_locals = __cup_reserve(MOST_THREAD_LOCALS * sizeof(uint64_t));
  if (thread->thread_local_count < MOST_THREAD_LOCALS)
    thread->thread_locals[thread->thread_local_count++] =
        __cup_new_capability(address, size, CUP_GLOBAL, (uint64_t)name);
}

void __cup_begin_thread_locals(void) {
  const struct module *module, *end = __stop_cup_thread_locals;
  for (module = __start_cup_thread_locals; module < end; module++) module->define();
  for (module = __start_cup_thread_locals; module < end; module++) module->refer();
}

void __cup_end_thread_locals(struct cup_thread *thread) {
  while (thread->thread_local_count)
    __cup_end_capability(thread->thread_locals[--thread->thread_local_count], CUP_RETURNED);
}
