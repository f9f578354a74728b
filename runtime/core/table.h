// The capability table: filling entries, ending them, and handing out unused slots.
#pragma once
#include "core/system.h"
#include "layout.h"

#define STATE ((struct cup_state *)CUP_STATE_ADDRESS)
#define FIRST_ENTRY cup_entry_of(CUP_ENRICHED)
#define ENTRY_LIMIT (FIRST_ENTRY + CUP_SLOT_LIMIT)

// Slots are handed out a page at a time.
#define CHUNK_ENTRIES (PAGE / sizeof(struct cup_entry))

void __cup_map_table(int with_history);

// Null when the table is full. Stacks take their chunks from the top down, and the rest from the
// bottom up. The last free chunks are kept for stacks, which cannot wait.
struct cup_entry *__cup_new_chunk(int for_stack);
// The entries in use are those below the first of these, and those from the second on.
struct cup_entry *__cup_table_end(void);
struct cup_entry *__cup_stack_entries(void);
_Noreturn void __cup_table_full(void);

// This runs before a slot is first used. From then on `start` holds the slot's own number.
static inline struct cup_entry *first_use(struct cup_entry *entry) {
  entry->end = (uint64_t)CUP_RETURNED << 32;
  entry->start = (uint64_t)(entry - cup_entry_of(0)) << CUP_SLOT_SHIFT;
  return entry;
}

// Gives the slot its next generation, and returns the enriched pointer to the object.
static inline uint64_t issue(struct cup_entry *entry, uint64_t address, uint64_t size) {
  uint32_t id = (entry->start >> CUP_ID_SHIFT) + 1;
  if (UNLIKELY((id & CUP_GENERATION_MASK) > CUP_LAST_GENERATION)) id -= CUP_LAST_GENERATION;
  uint64_t offset = size <= CUP_BIASED_SIZE_LIMIT
                        ? CUP_OFFSET_BIAS | (address & (CUP_OFFSET_BIAS - 1))
                        : address & (PAGE - 1);
  uint64_t start = (uint64_t)id << CUP_ID_SHIFT | offset;
  entry->start = start;
  entry->end = start + size;
  entry->delta = address - start;
  return start;
}

static inline void end_capability(struct cup_entry *entry, enum cup_death death) {
  typedef uint32_t __attribute__((may_alias)) half;
  ((half *)&entry->end)[1] = death;
}

static inline enum cup_death death_of(const struct cup_entry *entry) { return entry->end >> 32; }

static inline struct cup_history *history_of(const struct cup_entry *entry) {
  return (struct cup_history *)STATE->history + (entry - FIRST_ENTRY);
}
