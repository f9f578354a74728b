// A mapping's capability spans whole pages, as POSIX allows their use. It shrinks and grows with
// munmap, mremap and MAP_FIXED; a hole in its middle is left to the hardware.
#include "kernel/mappings.h"
#include "core/check.h"
#include "core/slots.h"
#include <sys/shm.h>

#define MOST_RANGES (1UL << 22)
// Programs map again where they have unmapped, by the old pointer, and expect that pointer back.
// So the entries of the latest unmappings keep their addresses.
#define REVIVABLE 1024

struct range {
  uint64_t begin, end;
  struct cup_entry *owner; // or null
};

int __cup_mapping_lock;
// The ranges are sorted with the highest address first, which is the order in which the kernel
// hands them out.
static struct range *ranges;
static size_t range_count;
static struct cup_entry *revivable[REVIVABLE];
static size_t unmapping_count;

// Signals are blocked too, because handlers call mmap and the fault handler reads the ranges.
static uint64_t lock(void) {
  uint64_t mask = __cup_set_signal_mask(ALL_SIGNALS);
  __cup_lock(&__cup_mapping_lock);
  if (!ranges) ranges = __cup_reserve(MOST_RANGES * sizeof *ranges);
  return mask;
}

static void unlock(uint64_t mask) {
  __cup_unlock(&__cup_mapping_lock);
  __cup_set_signal_mask(mask);
}

// The index of the first range that begins below `address`.
static size_t first_below(uint64_t address) {
  size_t low = 0, high = range_count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (ranges[middle].begin < address)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

static struct range *range_at(uint64_t address) {
  size_t index = first_below(address + 1);
  return index < range_count && address < ranges[index].end ? &ranges[index] : NULL;
}

static void insert(struct range range) {
  if (range_count == MOST_RANGES) __cup_give_up("the program has over 4 million mappings");
  size_t index = first_below(range.begin);
  __builtin_memmove(&ranges[index + 1], &ranges[index], (range_count++ - index) * sizeof range);
  ranges[index] = range;
}

static void end_mapping(struct cup_entry *entry) {
  if (STATE->history) __cup_record_stack(history_of(entry)->freed);
  end_capability(entry, CUP_FREED);
  if (entry->flags & FLAG_REVIVABLE) return;
  entry->flags |= FLAG_REVIVABLE;
  struct cup_entry **place = &revivable[unmapping_count++ % REVIVABLE], *oldest = *place;
  *place = entry;
  if (!oldest) return;
  oldest->flags &= ~FLAG_REVIVABLE;
  if (!cup_is_live(oldest)) __cup_end_capability(oldest->start, CUP_FREED);
}

// Shrinks the capability to what is left of its ranges.
static void refit(struct cup_entry *entry) {
  __cup_forget_poison(entry);
  uint64_t begin = entry->start + entry->delta, low = 0, high = 0;
  for (size_t i = first_below(begin + cup_size(entry)); i < range_count && ranges[i].end > begin;
       i++) {
    if (ranges[i].owner != entry) continue;
    if (!high) high = ranges[i].end;
    low = ranges[i].begin;
  }
  if (!high) return end_mapping(entry);
  entry->start = low - entry->delta;
  entry->end = high - entry->delta;
}

static void forget(uint64_t begin, uint64_t end, const struct cup_entry *spared) {
  for (size_t i; (i = first_below(end)) < range_count && ranges[i].end > begin;) {
    struct range cut = ranges[i];
    __builtin_memmove(&ranges[i], &ranges[i + 1], (--range_count - i) * sizeof cut);
    if (cut.begin < begin) insert((struct range){cut.begin, begin, cut.owner});
    if (cut.end > end) insert((struct range){end, cut.end, cut.owner});
    if (cut.owner && cut.owner != spared) refit(cut.owner);
  }
}

// Lets `owner` cover the range too, if its offset field is large enough.
static int extend(struct cup_entry *owner, uint64_t begin, uint64_t end) {
  uint64_t start = begin - owner->delta, stop = end - owner->delta;
  if (!same_id(start, owner->start) || !same_id(stop, owner->start)) return 0;
  __cup_forget_poison(owner);
  int was_live = cup_is_live(owner);
  if (!was_live || start < owner->start) owner->start = start;
  if (!was_live || stop > owner->end) owner->end = stop;
  return 1;
}

static void remember(uint64_t begin, uint64_t size, struct cup_entry *owner) {
  uint64_t end = align_up(begin + size, PAGE);
  if (owner && !extend(owner, begin, end)) owner = NULL;
  forget(begin, end, owner);
  insert((struct range){begin, end, owner});
}

static struct cup_entry *mapping_named_by(uint64_t pointer) {
  struct cup_entry *entry = cup_entry_of(pointer);
  int has_address = cup_is_live(entry) || entry->flags & FLAG_REVIVABLE;
  return entry->region == CUP_MMAP && same_id(pointer, entry->start) && has_address ? entry : NULL;
}

static uint64_t address_of(uint64_t pointer) {
  struct cup_entry *entry = mapping_named_by(pointer);
  return entry ? pointer + entry->delta : stripped(pointer);
}

// The capability that a mapping placed at `pointer` joins.
static struct cup_entry *heir(uint64_t pointer, uint64_t result) {
  if (address_of(pointer) != result) return NULL;
  if (mapping_named_by(pointer)) return mapping_named_by(pointer);
  return range_at(result) ? range_at(result)->owner : NULL;
}

long __cup_mmap(const long *arguments) {
  uint64_t mask = lock(), pointer = arguments[0];
  long result = RAW(SYS_mmap, address_of(pointer), arguments[1], arguments[2], arguments[3],
                    arguments[4], arguments[5]);
  if (!failed(result)) remember(result, arguments[1], heir(pointer, result));
  unlock(mask);
  return result;
}

long __cup_munmap(const long *arguments) {
  uint64_t mask = lock(), address = address_of(arguments[0]);
  long result = RAW(SYS_munmap, address, arguments[1]);
  if (!failed(result)) forget(address, align_up(address + arguments[1], PAGE), NULL);
  unlock(mask);
  return result;
}

long __cup_mremap(const long *arguments) {
  uint64_t mask = lock(), address = address_of(arguments[0]), flags = arguments[3];
  uint64_t target = flags & MREMAP_FIXED ? arguments[4] : arguments[0];
  long result = RAW(SYS_mremap, address, arguments[1], arguments[2], flags, address_of(target));
  if (!failed(result)) {
    uint64_t old_end = align_up(address + arguments[1], PAGE);
    uint64_t unmapped =
        (uint64_t)result == address ? align_up(address + arguments[2], PAGE) : address;
    remember(result, arguments[2], heir(target, result));
    if (unmapped < old_end && !(flags & MREMAP_DONTUNMAP)) forget(unmapped, old_end, NULL);
  }
  unlock(mask);
  return result;
}

long __cup_shmat(const long *arguments) {
  struct shmid_ds segment;
  uint64_t mask = lock();
  long result = RAW(SYS_shmat, arguments[0], address_of(arguments[1]), arguments[2]);
  if (!failed(result) && !failed(RAW(SYS_shmctl, arguments[0], IPC_STAT, &segment)))
    remember(result, segment.shm_segsz, heir(arguments[1], result));
  unlock(mask);
  return result;
}

long __cup_shmdt(const long *arguments) {
  uint64_t mask = lock(), address = address_of(arguments[0]);
  long result = RAW(SYS_shmdt, address);
  if (!failed(result) && range_at(address)) forget(address, range_at(address)->end, NULL);
  unlock(mask);
  return result;
}

void __cup_forget_mapping(uint64_t address, uint64_t size) {
  uint64_t mask = lock();
  forget(address, align_up(address + size, PAGE), NULL);
  unlock(mask);
}

uint64_t __cup_mapped_pointer(uint64_t address) {
  uint64_t mask = lock();
  const struct range *range = range_at(address);
  uint64_t pointer = range && range->owner ? address - range->owner->delta : address;
  unlock(mask);
  return pointer;
}

uint64_t __cup_enrich_mapping(uint64_t address, uint32_t origin) {
  uint64_t mask = lock();
  struct range *range = range_at(address);
  if (range && !range->owner) {
    uint64_t start =
        __cup_new_capability(range->begin, range->end - range->begin, CUP_MMAP, origin);
    if (cup_is_enriched(start)) range->owner = cup_entry_of(start);
  }
  uint64_t pointer = range && range->owner ? address - range->owner->delta : address;
  unlock(mask);
  return pointer;
}

void __cup_visit_mappings(void (*visit)(uint64_t begin, uint64_t end)) {
  for (size_t i = 0; i < range_count; i++) visit(ranges[i].begin, ranges[i].end);
}
