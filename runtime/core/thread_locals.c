// Thread-locals have no address until their thread starts, so each object file describes them in
// code (instrument/rewrite/globals.ts): first all definitions run, then all references.
#include "core/check.h"
#include "core/globals.h"
#include "core/modules.h"
#include "core/slots.h"
#include "core/world.h"

#define MOST_THREAD_LOCALS (1UL << 17)

struct description {
  void (*define)(void), (*refer)(void);
};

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

// Describes the thread-locals of the modules that this thread has not seen yet.
void __cup_begin_thread_locals(void) {
  struct thread_record *self = record_of(this_thread());
  unsigned first = self->described_modules;
  unsigned end = self->described_modules = __atomic_load_n(&__cup_ready_modules, __ATOMIC_ACQUIRE);
  for (int refers = 0; refers <= 1; refers++) {
    FOR_EACH_MODULE(module) {
      if (module->number < first || module->number >= end) continue;
      FOR_EACH_RECORD(struct description, description, module, THREAD_LOCALS_SECTION) {
        (refers ? description->refer : description->define)();
      }
    }
  }
}

void __cup_end_thread_locals(struct cup_thread *thread) {
  record_of(thread)->described_modules = 0;
  while (thread->thread_local_count)
    __cup_end_capability(thread->thread_locals[--thread->thread_local_count], CUP_RETURNED);
}
