// The cold paths of checks. All end in the trap, which faults on the enriched pointer itself.
#include "x86_64/trap.h"
#include "core/check.h"
#include "core/globals.h"
#include "core/slots.h"
#include "fault/signals.h"
#include "heap/cookies.h"

void __cup_violation(uint64_t pointer, uint64_t root, uint64_t size, enum cup_reason reason,
                     uint64_t detail, uint64_t detail_size) {
  __cup_set_signal_mask(ALL_SIGNALS & ~signal_bit(SIGSEGV));
  __cup_trap(pointer, root, size, reason, detail, detail_size);
}

// The pass packs an access into one argument, to keep its many call sites short.
static uint64_t size_of(uint64_t access) { return access >> 1; }
static enum cup_reason reason_of(uint64_t access) { return access & 1; }

_Noreturn void __cup_fail(uint64_t root, uint64_t offset, uint64_t access) {
  __cup_violation(root + offset, root, size_of(access), reason_of(access), 0, 0);
}

_Noreturn void __cup_fail_range(uint64_t root, uint64_t offset, uint64_t size, uint64_t write) {
  __cup_violation(root + offset, root, size, write, 0, 0);
}

static int is_inside(uint64_t root, uint64_t offset, uint64_t size) {
  return size <= __cup_extent_at(root, root + offset);
}

static int is_accessible(uint64_t root, uint64_t offset, uint64_t size) {
  return __cup_accessible_bytes(root, root + offset, size) == size;
}

// Most accesses to an arena come here, so this decides the common case without a call.
static inline __attribute__((always_inline)) int is_between_poison(uint64_t root, uint64_t offset,
                                                                   uint64_t size) {
  const struct cup_entry *entry = cup_entry_of(root);
  if (UNLIKELY(!(entry->flags & CUP_FLAG_POISONED) || size > SHADOW_WORD_BYTES)) return 0;
  const struct cup_poison *poison = (struct cup_poison *)STATE->poison + cup_slot(root);
  uint64_t position = root + offset - poison->start;
  if (UNLIKELY(poison->start != entry->start || poison->origin != entry->origin ||
               !cup_is_live(entry) || position >> 32 || position + size > poison->shadow_size))
    return 0;
  return (uint64_t)__builtin_ctzl(shadow_word(root + offset + entry->delta) | CUP_ENRICHED) >= size;
}

// This is a function of its own, because it has to save every register.
RESUMABLE __attribute__((noinline)) void __cup_recheck_slowly(uint64_t root, uint64_t offset,
                                                              uint64_t size, uint64_t write) {
  // A program may keep a whole pointer as an offset from null. The access then goes ahead with the
  // enriched pointer, and the fault handler completes it.
  if (!root && cup_is_enriched(offset) && cup_entry_of(offset)->start) root = offset, offset = 0;
  if (!is_accessible(root, offset, size) && !reads_cookie(root + offset, size, write))
    __cup_fail_range(root, offset, size, write);
}

RESUMABLE void __cup_recheck_range(uint64_t root, uint64_t offset, uint64_t size, uint64_t write) {
  if (UNLIKELY(!is_between_poison(root, offset, size)))
    __cup_recheck_slowly(root, offset, size, write);
}

// One of the accesses behind a failed check. Returns if this one is valid.
RESUMABLE void __cup_recheck(uint64_t root, uint64_t offset, uint64_t access) {
  if (UNLIKELY(!is_between_poison(root, offset, size_of(access))))
    __cup_recheck_slowly(root, offset, size_of(access), reason_of(access));
}

// Whether all the accesses that share a check are surely valid, which saves asking about each.
RESUMABLE uint64_t __cup_is_unpoisoned(uint64_t root, uint64_t offset, uint64_t size) {
  return is_between_poison(root, offset, size);
}

// A masked access may skip poisoned bytes, but it does touch the first and the last of its range.
RESUMABLE void __cup_recheck_lanes(uint64_t root, uint64_t offset, uint64_t size, uint64_t write) {
  if (!is_inside(root, offset, size) || !is_accessible(root, offset, 1) ||
      !is_accessible(root, offset + size - 1, 1))
    __cup_fail_range(root, offset, size, write);
}

void __cup_check_scan(const void *start, size_t size) {
  size_t room = __cup_accessible_bytes((uint64_t)start, (uint64_t)start, size);
  if (room < size) ran_off(start, room);
}

// Returns the first iteration of a loop in which this access is invalid, or `latest` if that is
// sooner.
RESUMABLE uint64_t __cup_failing_turn(uint64_t root, uint64_t offset, int64_t stride, uint64_t size,
                                      uint64_t latest) {
  if (!is_accessible(root, offset, size)) return 0;
  if (!stride) return latest;
  const struct cup_entry *entry = cup_entry_of(root);
  uint64_t pointer = root + offset, step = stride > 0 ? stride : -stride;
  uint64_t room = stride > 0 ? __cup_extent_at(root, pointer) - size : pointer - entry->start;
  if (room / step < latest) latest = room / step + 1;
  if (!latest || !(entry->flags & CUP_FLAG_POISONED)) return latest;
  uint64_t span = (latest - 1) * step;
  if (is_accessible(root, stride > 0 ? offset : offset - span, span + size)) return latest;
  uint64_t turn = 1;
  while (turn < latest && is_accessible(root, offset + turn * stride, size)) turn++;
  return turn;
}

// An object that was checked against bounds known to the pass gets its capability only now.
uint64_t __cup_late_capability(uint64_t address, uint64_t size, const char *name,
                               enum cup_region region) {
  uint64_t known = region == CUP_GLOBAL ? __cup_enriched_global(address) : address;
  return known != address ? known : __cup_new_capability(address, size, region, (uint64_t)name);
}

// An access leaves an array field. If it leaves the whole object too, that is the better report.
_Noreturn void __cup_fail_field(uint64_t field, uint64_t field_size, uint64_t offset, uint64_t size,
                                uint64_t write) {
  if (!is_inside(field, offset, size)) __cup_fail_range(field, offset, size, write);
  __cup_violation(field + offset, field, size, CUP_FIELD_READ + write, field, field_size);
}

_Noreturn void __cup_fail_container(const char *message) {
  __cup_violation(0, 0, 0, CUP_CONTAINER, stripped((uint64_t)message), 0);
}

void __cup_explain_abort(const char *message) {
  STATE->abort_message = stripped((uint64_t)message);
}
