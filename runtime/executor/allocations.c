#include "allocations.h"
#include "executor.h"
#include "fault/frames.h"
#include "heap/observers.h"
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// This many frames tell the callers of a wrapper apart, without giving each depth of a recursion a
// stack of its own. The first few are the allocator's.
#define HASHED_FRAMES 10
#define COUNTED_STACKS 16384

static struct cup_allocation_choice *choice; // null unless an allocation is to fail
static struct cup_allocation_record *record; // null except in a replay
static bool is_counting;
static uint16_t turns[COUNTED_STACKS]; // by stack, modulo the size

void __cup_choose_replayed_allocation(const char *record_path, const char *number) {
  static struct cup_allocation_record own;
  int file = record_path ? open(record_path, O_RDWR) : -1;
  if (file >= 0) {
    long address = cup_map_shared(NULL, sizeof *record, 0, file);
    if (address < 0) __cup_give_up("cannot map the record of the failed allocation");
    record = (struct cup_allocation_record *)address;
    close(file);
  } else if (number) {
    char *end;
    own.choice.wanted_number = strtoul(number, &end, 10);
    if (!own.choice.wanted_number || *(char *)cup_strip(end))
      __cup_give_up("CUP_FAIL_ALLOCATION must be the number of an allocation, from 1 on");
    record = &own;
  }
  if (record) choice = &record->choice;
}

// Such an input has a process to itself. Its allocations then have the numbers that they have in a
// replay, and no later input meets what the failure left half done.
void __cup_choose_allocation(void) {
  bool is_asked = cup_request() == CUP_FAIL_ALLOCATIONS;
  if (!is_asked && !choice) return;
  if (__cup_finished_inputs) __cup_start_afresh();
  if (!is_asked) return;
  __cup_decline_take_over();
  choice = &__cup_annex->choices[cup_cursor()];
  // The input does not reach these edges by itself, so they must not bring it into the corpus.
  __cup_reject_input();
}

void __cup_begin_allocations(void) {
  static bool is_observing;
  if (!choice) return;
  if (!is_observing) __sync_fetch_and_add(&__cup_heap_observers, 1);
  is_observing = __cup_realloc_always_moves = true;
  // If the input runs again, the same allocation fails.
  if (choice->number) choice->wanted_number = choice->number;
  choice->count = choice->number = 0;
  memset(turns, 0, sizeof turns);
  is_counting = true;
}

void __cup_end_allocations(void) { is_counting = false; }

bool __cup_has_failed_allocation(void) { return choice && choice->number; }

// Each stack fails at its first turn, its second, its third or fourth, and so on by powers of two.
static bool has_its_turn(uint32_t stack, uint32_t turn) {
  uint8_t *failed = &__cup_annex->failed_stacks[stack % CUP_ALLOCATION_STACKS];
  unsigned bucket = turn ? 32 - __builtin_clz(turn) : 0;
  uint8_t bit = 1 << (bucket < 7 ? bucket : 7);
  if (*failed & bit) return false;
  *failed |= bit;
  return true;
}

static bool is_chosen(uint32_t number, uint32_t stack, uint32_t turn) {
  if (choice->wanted_number) return number == choice->wanted_number;
  if (record) return stack == choice->wanted_stack && turn == choice->wanted_turn;
  return has_its_turn(stack, turn);
}

int __cup_fails_allocation(size_t size, uint64_t frame) {
  if (!is_counting) return false;
  uint32_t number = __sync_add_and_fetch(&choice->count, 1);
  if (choice->number) return false;
  uint64_t frames[CUP_ALLOCATION_FRAMES], hash = 0;
  size_t count = __cup_walk_frames(frame, frames, record ? CUP_ALLOCATION_FRAMES : HASHED_FRAMES);
  for (size_t i = 0; i < count && i < HASHED_FRAMES; i++) hash = cup_mix(hash, frames[i]);
  uint32_t stack = hash, turn = turns[stack % COUNTED_STACKS]++;
  if (!is_chosen(number, stack, turn) || !__sync_bool_compare_and_swap(&choice->number, 0, number))
    return false;
  choice->stack = stack;
  choice->turn = turn;
  if (!record) return true;
  record->size = size;
  for (size_t i = 0; i < CUP_ALLOCATION_FRAMES; i++) record->frames[i] = i < count ? frames[i] : 0;
  return true;
}
