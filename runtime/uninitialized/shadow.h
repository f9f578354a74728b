// The shadow has a set bit for each bit of the program's memory that was never written. Each four
// bytes also have an origin (origins.h), which means something only while their shadow is not zero.
// LLVM's pass fixes where both are:
//
//   0x000000000000  the program's code and data, and the table
//   0x200000000000  the shadow of the high range, followed by its origins
//   0x500000000000  the shadow of the low range, whose origins are at 0x600000000000
//   0x700000000000  the stack, and whatever the kernel places
//
// The files of this folder are the only ones that do not go through that pass.
#pragma once
#include "core/system.h"
#include "core/tracking.h"

#define LOW_END 0x010000000000ULL
#define HIGH_BEGIN 0x700000000000ULL
#define HIGH_END 0x800000000000ULL
#define SHADOW_MASK 0x500000000000ULL
#define ORIGIN_DISTANCE 0x100000000000ULL
#define ORIGIN_BYTES sizeof(uint32_t)

static inline int has_shadow(uint64_t address) {
  return address < LOW_END || address - HIGH_BEGIN < HIGH_END - HIGH_BEGIN;
}

// How many of the `size` bytes from `address` on have a shadow.
static inline size_t shadowed_part(uint64_t address, size_t size) {
  size_t room = has_shadow(address) ? (address < LOW_END ? LOW_END : HIGH_END) - address : 0;
  return size < room ? size : room;
}

static inline uint8_t *shadow_of(uint64_t address) { return (uint8_t *)(address ^ SHADOW_MASK); }

static inline uint32_t *origin_of(uint64_t address) {
  return (uint32_t *)(((address ^ SHADOW_MASK) + ORIGIN_DISTANCE) & -ORIGIN_BYTES);
}

// These two leave the shadow alone. The ranges may overlap.
void __cup_move_plain(void *to, const void *from, size_t size);
void __cup_fill_plain(void *to, int byte, size_t size);

void __cup_set_origin(uint64_t address, size_t size, uint32_t origin);
void __cup_mark_unwritten(uint64_t address, size_t size, uint32_t origin);
void __cup_copy_shadow(uint64_t to, uint64_t from, size_t size);
// Returns the offset of the first byte that has an unwritten bit, or `size`.
size_t __cup_find_unwritten(uint64_t address, size_t size);
void __cup_clear_whole_shadow(void);

// Instrumented code passes the shadows and origins of arguments in these, eight bytes for each.
#define PASSED_WORDS 100
#define PASSED __attribute__((tls_model("local-exec"))) _Thread_local
extern PASSED uint64_t __msan_param_tls[PASSED_WORDS], __msan_param_origin_tls[PASSED_WORDS];
