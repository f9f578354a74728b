// musl calls this around fork in a threaded program: -1 before, then 0 in the parent, 1 in the
// child.
#include "core/fibers.h"
#include "core/slots.h"
#include "heap/blocks.h"
#include "kernel/mappings.h"

void __malloc_atfork(int who) {
  // The locks are listed in the order in which the runtime nests them.
  static int *const locks[] = {&__cup_fiber_lock, &__cup_mapping_lock, &__cup_small_lock,
                               &__cup_large_lock, &__cup_slot_lock};
  for (size_t i = 0; i < sizeof locks / sizeof *locks; i++)
    (who < 0 ? __cup_lock : __cup_unlock)(locks[i]);
}
