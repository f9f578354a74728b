// The cold paths of checks. All end in the trap, which faults on the enriched pointer itself.
#include "x86_64/trap.h"
#include "core/check.h"
#include "core/globals.h"
#include "core/slots.h"
#include "fault/signals.h"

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
  const struct cup_entry *entry = cup_entry_of(root);
  uint64_t pointer = root + offset;
  return pointer >= entry->start && pointer <= entry->end && size <= entry->end - pointer;
}

// One of several accesses that shared a failed check. Returns if it was not this one.
void __cup_recheck(uint64_t root, uint64_t offset, uint64_t access) {
  if (!is_inside(root, offset, size_of(access))) __cup_fail(root, offset, access);
}

// Returns the first iteration of a loop in which this access is out of bounds, or `latest` if that
// is sooner.
uint64_t __cup_failing_turn(uint64_t root, uint64_t offset, int64_t stride, uint64_t size,
                            uint64_t latest) {
  if (!is_inside(root, offset, size)) return 0;
  const struct cup_entry *entry = cup_entry_of(root);
  uint64_t pointer = root + offset;
  uint64_t turn = stride > 0   ? (entry->end - size - pointer) / stride + 1
                  : stride < 0 ? (pointer - entry->start) / -stride + 1
                               : latest;
  return turn < latest ? turn : latest;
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
