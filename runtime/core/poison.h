// Poisoned memory: bytes inside a live object that the program has declared off limits.
//
// A check compares an access with its entry and with nothing else. So a poisoned object's `end` is
// lowered to its first poisoned byte, or below it, and its real size moves to a struct cup_poison.
// Accesses to that clean prefix cost what they always do. The others fail the check, and its cold
// path asks the functions here before it reports or resumes.
//
// While the poisoned bytes are exactly the object's tail, as in a vector, `end` says it all. Other
// patterns use the shadow, which has one bit for each byte of user space.
#pragma once
#include "core/system.h"
#include "layout.h"

// One unaligned load of the shadow covers this many bytes, wherever they start.
#define SHADOW_WORD_BYTES 56

#define SHADOW_SIZE ((1UL << 47) / 8 + PAGE)
extern uint8_t *__cup_shadow;

// The lowest bit of the result is that of `address`.
static inline uint64_t shadow_word(uint64_t address) {
  typedef uint64_t __attribute__((aligned(1), may_alias)) word;
  return *(const word *)(__cup_shadow + address / 8) >> address % 8;
}

// The number of bytes from `pointer` to the real end of `root`'s object, poisoned or not.
size_t __cup_extent_at(uint64_t root, uint64_t pointer);

// The number of bytes from `pointer` on that may be accessed, or `limit` if that is less.
size_t __cup_accessible_bytes(uint64_t root, uint64_t pointer, size_t limit);

// These change the bytes from the enriched pointer `begin` up to `end`, which must lie in one live
// object. Threads may change different bytes of one object at the same time.
void __cup_poison(uint64_t begin, uint64_t end, enum cup_poison_kind kind);
void __cup_unpoison(uint64_t begin, uint64_t end);

// Makes the bytes from `first` to the object's end the only poisoned ones. No other thread may be
// using the object.
void __cup_poison_tail(uint64_t first, enum cup_poison_kind kind);

// This must come before any other change to the bounds of a live entry.
void __cup_forget_poison(struct cup_entry *entry);
