// Makes one of an input's allocations fail, in a batch that asks for that or in a replay.
#pragma once
#include "annex.h"
#include <stdbool.h>

#define CUP_ALLOCATION_FRAMES 24

// In a replay, CUP_ALLOCATION_RECORD may name a file of this structure.
// driver/triage/replay/allocation-record.ts writes the choice there, and reads the rest afterwards.
struct cup_allocation_record {
  struct cup_allocation_choice choice;
  uint32_t frames[CUP_ALLOCATION_FRAMES]; // return addresses, ended by 0 when there are fewer
  uint64_t size;
};

// For a replay. Each argument is a variable's value, or null.
void __cup_choose_replayed_allocation(const char *record_path, const char *number);
// For the slot that is about to run. It may end the runner, so that a new one takes the slot.
void __cup_choose_allocation(void);

// Only the allocations between these two are the input's.
void __cup_begin_allocations(void);
void __cup_end_allocations(void);

bool __cup_has_failed_allocation(void);
