// Functions that opt out of the checks still need real addresses.
#include "core/check.h"
#include "core/table.h"

// This has room for any offset field, and for an access that starts at the highest one.
#define LANDING_SIZE (8UL << 30)

// Accesses to objects whose address is no longer known land here, where they harm nothing.
static uint64_t landing_area(void) {
  static uint64_t area;
  if (!__atomic_load_n(&area, __ATOMIC_RELAXED)) {
    uint64_t mine = (uint64_t)__cup_reserve(LANDING_SIZE);
    if (!__sync_bool_compare_and_swap(&area, 0, mine)) RAW(SYS_munmap, mine, LANDING_SIZE);
  }
  return area;
}

// Returns what to add to a pointer derived from `root` to get its address.
uint64_t __cup_unchecked_delta(uint64_t root) {
  const struct cup_entry *entry = cup_entry_of(root);
  if (!cup_is_enriched(root) || !entry->start) return 0;
  // A dead local's entry keeps its delta, whereas other dead entries are linked through it.
  int has_address = cup_is_live(entry) || entry->region == CUP_STACK;
  int has_strayed = (uint32_t)root - CUP_OFFSET_BIAS >= 2 * CUP_OFFSET_BIAS;
  if (has_address && (same_id(root, entry->start) || has_strayed)) return entry->delta;
  return landing_area() + (uint32_t)root - root;
}
