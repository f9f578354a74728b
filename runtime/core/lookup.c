#include "core/lookup.h"
#include "core/public.h"
#include "core/table.h"

#define HINT_BITS 10

// A narrowed capability is passed over, because the program also has the pointer to the whole.
static int holds(const struct cup_entry *entry, uint64_t address) {
  return entry && cup_is_live(entry) && address - (entry->start + entry->delta) < cup_size(entry) &&
         !__cup_parent_of(entry->start);
}

static const struct cup_entry *search(const struct cup_entry *entry, const struct cup_entry *end,
                                      uint64_t address) {
  for (; entry < end; entry++)
    if (holds(entry, address)) return entry;
  return NULL;
}

uint64_t __cup_pointer_to(uint64_t address) {
  // Programs ask again and again about one large object, or about the same few addresses.
  static const struct cup_entry *latest, *hints[1 << HINT_BITS];
  const struct cup_entry **hint = &hints[address * 0x9e3779b97f4a7c15 >> (64 - HINT_BITS)];
  const struct cup_entry *entry = latest;
  if (!holds(entry, address)) entry = *hint;
  if (!holds(entry, address)) entry = search(__cup_stack_entries(), ENTRY_LIMIT, address);
  if (!entry) entry = search(FIRST_ENTRY, __cup_table_end(), address);
  if (!entry) return address;
  latest = *hint = entry;
  return address - entry->delta;
}
