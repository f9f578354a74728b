// The journal of mappings. Those made since the snapshot are simply unmapped, and a change to any
// other cannot be undone.
//
// A new mapping costs page faults in every run, and so a search for written pages. The runtime's
// own memory avoids that: the heap grows into a pool that is part of the snapshot, and a
// reservation for records joins the snapshot and is handed out again in the next run.
#include "core/poison.h"
#include "restore.h"
#include "x86_64/checkpoint.h"

#define POOL_BYTES (32UL << 20)
#define MOST_NEW_MAPPINGS 256
#define MOST_RESERVATIONS 64

static uint64_t pool_next, pool_end;

static size_t new_count;
static struct address_range new_mappings[MOST_NEW_MAPPINGS];

static struct {
  size_t count, in_snapshot; // the first ones are in the snapshot
  struct {
    uint64_t address, size;
  } list[MOST_RESERVATIONS];
} *reservations;
static uint64_t taken_reservations; // a bit for each that this run has been given

static long map_zeros(size_t size, int flags) {
  return RAW(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1);
}

bool __cup_begin_mapping_journal(void) {
  reservations = __cup_take_lasting(sizeof *reservations);
  new_count = taken_reservations = 0;
  pool_next = map_zeros(POOL_BYTES, MAP_NORESERVE);
  pool_end = pool_next + POOL_BYTES;
  return !failed(pool_next);
}

static struct address_range range_of(uint64_t address, size_t size) {
  return (struct address_range){address, address + align_up(size, PAGE)};
}

// Returns the new mapping that holds the whole range, or null.
static struct address_range *new_mapping_with(struct address_range range) {
  for (struct address_range *it = new_mappings; it < new_mappings + new_count; it++)
    if (it->begin <= range.begin && range.begin <= range.end && range.end <= it->end) return it;
  return NULL;
}

static void add(struct address_range range) {
  if (range.begin == range.end) return;
  // Neighbours are joined, since one call may cover both.
  for (size_t i = new_count; i--;) {
    if (new_mappings[i].end != range.begin && new_mappings[i].begin != range.end) continue;
    if (new_mappings[i].end == range.begin)
      range.begin = new_mappings[i].begin;
    else
      range.end = new_mappings[i].end;
    new_mappings[i] = new_mappings[--new_count];
  }
  if (new_count == MOST_NEW_MAPPINGS) return __cup_abandon_snapshot(CUP_FOR_MAPPING);
  new_mappings[new_count++] = range;
}

static void cut(struct address_range range) {
  struct address_range *place = new_mapping_with(range);
  if (!place) return;
  struct address_range whole = *place;
  *place = new_mappings[--new_count];
  add((struct address_range){whole.begin, range.begin});
  add((struct address_range){range.end, whole.end});
}

static bool is_harmless_advice(int advice) {
  return advice == MADV_NORMAL || advice == MADV_RANDOM || advice == MADV_SEQUENTIAL ||
         advice == MADV_WILLNEED || advice == MADV_HUGEPAGE || advice == MADV_NOHUGEPAGE ||
         advice == MADV_DONTDUMP || advice == MADV_DODUMP;
}

static bool changes_existing_pages(const struct call *call) {
  if (call->number == SYS_mmap) return call->arguments[3] & MAP_FIXED;
  return call->number != SYS_madvise || !is_harmless_advice(call->arguments[2]);
}

long __cup_journal_mapping_call(struct call *call) {
  const long number = call->number, *a = call->arguments;
  struct address_range range = range_of(stripped(a[0]), a[1]);
  bool changes = changes_existing_pages(call);
  if (changes) __cup_before_remapping(number == SYS_munmap ? range : (struct address_range){0});
  if (number == SYS_mmap && !(a[3] & MAP_ANONYMOUS)) __cup_make_files_real();
  if ((changes && !new_mapping_with(range)) ||
      (number == SYS_mmap && a[3] & (MAP_GROWSDOWN | MAP_HUGETLB)) ||
      (number == SYS_mremap && a[3] & ~MREMAP_MAYMOVE))
    __cup_abandon_snapshot(CUP_FOR_MAPPING);

  long result = __cup_dispatch(call);
  if (failed(result) || !__cup_filters) return result;
  if (number == SYS_munmap || number == SYS_mremap) cut(range);
  if (number == SYS_mremap) add(range_of(result, a[2]));
  if (number == SYS_mmap && !changes) add(range_of(result, a[1]));
  return result;
}

static long reserve(size_t size) {
  size_t index = 0;
  while (index < reservations->count &&
         (taken_reservations >> index & 1 || reservations->list[index].size != size))
    index++;
  if (index == reservations->count) {
    if (index == MOST_RESERVATIONS) __cup_abandon_snapshot(CUP_FOR_MAPPING);
    long address = map_zeros(size, MAP_NORESERVE);
    if (failed(address) || !__cup_filters) return address;
    reservations->list[index].address = address;
    reservations->list[index].size = size;
    reservations->count++;
  }
  taken_reservations |= 1ULL << index;
  return reservations->list[index].address;
}

long __cup_journal_map_pages(size_t size, int flags) {
  if (flags == MAP_NORESERVE) return reserve(size);
  if (!flags && size <= pool_end - pool_next) return (pool_next += size) - size;
  long address = map_zeros(size, flags);
  if (!failed(address)) add(range_of(address, size));
  return address;
}

// Memory that is in the snapshot stays mapped. The capabilities keep the program away from it.
void __cup_journal_unmap_pages(uint64_t address, size_t size) {
  if (!new_mapping_with(range_of(address, size))) return;
  RAW(SYS_munmap, address, size);
  cut(range_of(address, size));
}

long __cup_journal_resize_pages(uint64_t address, size_t size, size_t new_size) {
  if (new_mapping_with(range_of(address, size))) {
    long moved = RAW(SYS_mremap, address, size, new_size, MREMAP_MAYMOVE);
    if (failed(moved)) return moved;
    cut(range_of(address, size));
    add(range_of(moved, new_size));
    return moved;
  }
  if (new_size <= size) return address;
  if (address + size == pool_next && new_size - size <= pool_end - pool_next) {
    pool_next += new_size - size;
    return address;
  }
  long moved = __cup_journal_map_pages(new_size, 0);
  if (!failed(moved)) copy_bytes((void *)moved, (void *)address, size);
  return moved;
}

bool __cup_undo_mappings(void) {
  for (const struct address_range *it = new_mappings; it < new_mappings + new_count; it++)
    if (failed(RAW(SYS_munmap, it->begin, it->end - it->begin))) return false;
  for (; reservations->in_snapshot < reservations->count; reservations->in_snapshot++) {
    uint64_t address = reservations->list[reservations->in_snapshot].address;
    uint64_t size = reservations->list[reservations->in_snapshot].size;
    // An object's shadow is written in full when it is first needed.
    if (!__cup_extend_snapshot(address, size, address != (uint64_t)__cup_shadow)) return false;
  }
  return true;
}
