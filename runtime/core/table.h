// The capability table: filling entries, ending them, and handing out unused slots.
#pragma once
#include "core/system.h"
#include "layout.h"

#define STATE ((struct cup_state *)CUP_STATE_ADDRESS)
#define FIRST_ENTRY cup_entry_of(CUP_ENRICHED)

// Slots are handed out a page at a time.
#define CHUNK_ENTRIES (PAGE / sizeof(struct cup_entry))

void __cup_map_table(int with_history);

// Null when the table is full. The last chunks are kept for stacks, which cannot wait.
struct cup_entry *__cup_new_chunk(int for_stack);
struct cup_entry *__cup_table_end(void);
_Noreturn void __cup_table_full(void);

// Gives the slot its next generation, and returns the enriched pointer to the object.
static inline uint64_t issue(struct cup_entry *entry, uint64_t address, uint64_t size) {
  uint64_t generation = cup_generation(entry->start);
  generation = generation == CUP_LAST_GENERATION ? CUP_FIRST_GENERATION : generation + 1;
  uint64_t index = entry - (struct cup_entry *)CUP_TABLE_ADDRESS;
  uint64_t offset = size <= CUP_BIASED_SIZE_LIMIT
                        ? CUP_OFFSET_BIAS | (address & (CUP_OFFSET_BIAS - 1))
                        : address & (PAGE - 1);
  uint64_t start = index << CUP_SLOT_SHIFT | generation << CUP_ID_SHIFT | offset;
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
