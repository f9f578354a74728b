#include "core/table.h"

#define USER_SPACE_END ((uint64_t)CUP_PLAIN_ENTRIES << CUP_SLOT_SHIFT)
#define STACK_RESERVE (1U << 16)

extern const char __cup_trap[], __cup_trap_end[];

static union taken {
  struct {
    uint32_t from_bottom, from_top;
  };
  uint64_t both;
} slots_taken;

void __cup_map_table(int with_history) {
  size_t size = PAGE + CUP_TABLE_ENTRIES * sizeof(struct cup_entry);
  if (RAW(SYS_mmap, CUP_STATE_ADDRESS, size, PROT_READ | PROT_WRITE,
          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE,
          -1) != CUP_STATE_ADDRESS)
    __cup_give_up("cannot map the capability table, 2 GiB of address space at 0x60000000; raise "
                  "`ulimit -v`, and keep the program's static data under 1.4 GiB");
  // A program that gets this far into the table has many objects, and gains from huge pages.
  RAW(SYS_madvise, (char *)FIRST_ENTRY + HUGE_PAGE,
      CUP_SLOT_LIMIT * sizeof(struct cup_entry) - 2 * HUGE_PAGE, MADV_HUGEPAGE);
  for (size_t i = 0; i < CUP_PLAIN_ENTRIES; i++) cup_entry_of(0)[i].end = USER_SPACE_END;

  STATE->magic = CUP_STATE_MAGIC;
  STATE->trap_begin = (uint64_t)__cup_trap;
  STATE->trap_end = (uint64_t)__cup_trap_end;
  if (!with_history) return;
  STATE->history = (uint64_t)__cup_reserve(CUP_SLOT_LIMIT * sizeof(struct cup_history));
  STATE->former = (uint64_t)__cup_reserve(CUP_FORMER_ENTRIES * sizeof(struct cup_entry));
}

// Takes no lock, because a signal handler's frames may need a chunk.
struct cup_entry *__cup_new_chunk(int for_stack) {
  uint32_t limit = for_stack ? CUP_SLOT_LIMIT : CUP_SLOT_LIMIT - STACK_RESERVE;
  union taken before, after;
  do {
    after.both = before.both = __atomic_load_n(&slots_taken.both, __ATOMIC_RELAXED);
    if (before.from_bottom + before.from_top >= limit) return NULL;
    *(for_stack ? &after.from_top : &after.from_bottom) += CHUNK_ENTRIES;
  } while (!__sync_bool_compare_and_swap(&slots_taken.both, before.both, after.both));
  return for_stack ? ENTRY_LIMIT - after.from_top : FIRST_ENTRY + before.from_bottom;
}

struct cup_entry *__cup_table_end(void) { return FIRST_ENTRY + slots_taken.from_bottom; }

struct cup_entry *__cup_stack_entries(void) { return ENTRY_LIMIT - slots_taken.from_top; }

void __cup_table_full(void) {
  __cup_give_up("out of capabilities: the program has 33 million live objects, the most that can "
                "be checked. This is no verdict on the program; give it a smaller workload");
}
