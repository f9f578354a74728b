// Progress that brings no new edge: an access that comes closer to its object's edge (bounds
// guidance), or a comparison whose operands come closer to each other (value profiles).
#include "executor.h"

#define RECENT_FINDS 1024
#define MAX_DISTANCE (UINT32_MAX - 1)

enum measure { ROOM_AFTER, ROOM_BEFORE, DIFFERENT_BITS, DIFFERENCE };

static CUP_REPORT __attribute__((noinline)) void set_record(uint32_t id, uint32_t closeness,
                                                            bool met) {
  // A loop may come closer in each iteration, but the input needs to be listed only once.
  static uint64_t recent[RECENT_FINDS];
  uint64_t stamp = (uint64_t)__cup_shared->header.executions << 32 | id;
  uint32_t cursor = cup_cursor();
  __cup_shared->goals[id].closest = closeness;
  if ((recent[id % RECENT_FINDS] == stamp && !met) || cursor >= CUP_MAX_BATCH) return;
  recent[id % RECENT_FINDS] = stamp;
  __cup_add_find(met ? CUP_GOAL_MET : CUP_GOAL, id);
  __cup_shared->slots[cursor].outcome |= CUP_CLOSER;
}

static inline void approach(const void *site, enum measure measure, uint64_t distance) {
  // No two calls are within 4 bytes, so goals collide only if half a megabyte of code lies between.
  uint32_t id = ((uintptr_t)site / 4 * 2 + measure % 2) % CUP_GOALS;
  struct cup_goal *goal = &__cup_shared->goals[id];
  uint32_t closeness = ~(uint32_t)(distance < MAX_DISTANCE ? distance : MAX_DISTANCE);
  if (closeness <= goal->closest) return;
  // A distance that has never changed probably does not depend on the input, so it is no goal.
  if (!goal->first) goal->first = closeness;
  if (goal->closest || goal->first != closeness)
    set_record(id, closeness, measure >= DIFFERENT_BITS && !distance);
}

CUP_REPORT void __sanitizer_cov_trace_headroom(uint64_t first, uint64_t last, uint64_t start,
                                               uint64_t end) {
  if (!(__cup_tracing & CUP_MEASURE_HEADROOM)) return;
  // The check is about to fail, or the pointer is plain and has no real bounds.
  if (first < start || last > end || last <= first || end - start > UINT32_MAX) return;
  approach(__builtin_return_address(0), ROOM_AFTER, end - last);
  approach(__builtin_return_address(0), ROOM_BEFORE, first - start);
}

CUP_REPORT void __cup_measure_operands(const void *site, uint64_t left, uint64_t right) {
  uint64_t difference = left > right ? left - right : right - left;
  approach(site, DIFFERENT_BITS, __builtin_popcountll(left ^ right));
  approach(site, DIFFERENCE, difference);
}

void __cup_measure_strings(const void *site, const struct cup_comparison *comparison) {
  uint64_t bits = 0;
  for (unsigned i = 0; i < comparison->left_size || i < comparison->right_size; i++) {
    bool in_both = i < comparison->left_size && i < comparison->right_size;
    bits += in_both ? __builtin_popcount(comparison->left[i] ^ comparison->right[i]) : 8;
  }
  approach(site, DIFFERENT_BITS, bits);
}
