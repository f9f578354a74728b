// The check, for the runtime and for libc's hand-written files. The pass emits the same
// comparisons.
#pragma once
#include "core/poison.h"
#include "core/system.h"
#include "layout.h"

_Noreturn void __cup_violation(uint64_t pointer, uint64_t root, uint64_t size,
                               enum cup_reason reason, uint64_t detail, uint64_t detail_size);

// These are the cold paths of a check. They return if the access is valid after all, because it
// lies between the poisoned parts of its object, and they leave the caller's registers as they
// were.
#define RESUMABLE __attribute__((preserve_all))
RESUMABLE void __cup_recheck_range(uint64_t root, uint64_t offset, uint64_t size, uint64_t write);
// Reports the first bad one of the `size` bytes that a scan from `start` has read.
void __cup_check_scan(const void *start, size_t size);

// How many bytes the entry alone allows from `pointer` on. A poisoned object may allow more.
static inline size_t clean_room_at(const void *pointer) {
  uint64_t value = (uint64_t)pointer;
  const struct cup_entry *entry = cup_entry_of(value);
  return LIKELY(value >= entry->start && value <= entry->end) ? entry->end - value : 0;
}

// How many bytes may be accessed from `pointer` on.
static inline size_t room_at(const void *pointer) {
  uint64_t value = (uint64_t)pointer;
  size_t room = clean_room_at(pointer);
  if (LIKELY(!(cup_entry_of(value)->flags & CUP_FLAG_POISONED))) return room;
  return __cup_accessible_bytes(value, value, SIZE_MAX);
}

// The result is meaningful only if room_at(pointer) is not 0.
static inline void *real_address(const void *pointer) {
  return (void *)((uint64_t)pointer + cup_entry_of((uint64_t)pointer)->delta);
}

static inline __attribute__((always_inline)) void *checked(const void *pointer, size_t size,
                                                           enum cup_reason reason) {
  uint64_t value = (uint64_t)pointer;
  const struct cup_entry *entry = cup_entry_of(value);
  uint64_t end = entry->end;
  if ((UNLIKELY(value < entry->start) || UNLIKELY(value > end) || UNLIKELY(size > end - value)) &&
      size)
    __cup_recheck_range(value, 0, size, reason);
  return real_address(pointer);
}

// Reports that a scan from `start` came to the end of its object without finding what it looks for.
static inline __attribute__((always_inline)) _Noreturn void ran_off(const void *start,
                                                                    size_t room) {
  __cup_violation((uint64_t)start + room, (uint64_t)start, 1, CUP_READ, 0, 0);
}

static inline int same_id(uint64_t a, uint64_t b) { return a >> CUP_ID_SHIFT == b >> CUP_ID_SHIFT; }

static inline int names_live_object(uint64_t pointer) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  return cup_is_live(entry) && same_id(pointer, entry->start);
}

static inline uint64_t stripped(uint64_t pointer) {
  return names_live_object(pointer) ? pointer + cup_entry_of(pointer)->delta : pointer;
}
