#include "core/poison.h"
#include "core/slots.h"
#include "kernel/filters.h"

// Above this size it is cheaper to give shadow pages back than to write zeros to them.
#define LARGE_SHADOW (16 * PAGE)

uint8_t *__cup_shadow;

static uint64_t clean_end(const struct cup_entry *entry) {
  return __atomic_load_n(&entry->end, __ATOMIC_ACQUIRE);
}

static uint64_t real_end(const struct cup_entry *entry, uint64_t end) {
  const struct cup_poison *poison = cup_is_enriched(end) ? cup_poison_of(entry, end) : NULL;
  return poison ? poison->start + poison->size : end;
}

static size_t distance_to(const struct cup_entry *entry, uint64_t pointer, uint64_t end) {
  return pointer >= entry->start && pointer <= end ? end - pointer : 0;
}

size_t __cup_extent_at(uint64_t root, uint64_t pointer) {
  const struct cup_entry *entry = cup_entry_of(root);
  return distance_to(entry, pointer, real_end(entry, clean_end(entry)));
}

size_t __cup_accessible_bytes(uint64_t root, uint64_t pointer, size_t limit) {
  const struct cup_entry *entry = cup_entry_of(root);
  // Another thread lowers `end` only after it has filled the record, so `end` is read first.
  uint64_t end = clean_end(entry);
  const struct cup_poison *poison = cup_is_enriched(end) ? cup_poison_of(entry, end) : NULL;
  int has_shadow = poison && __atomic_load_n(&poison->shadow_size, __ATOMIC_ACQUIRE);
  size_t clean = distance_to(entry, pointer, end);
  size_t room = has_shadow ? distance_to(entry, pointer, poison->start + poison->size) : clean;
  if (room > limit) room = limit;
  for (; clean < room; clean += SHADOW_WORD_BYTES) {
    uint64_t bits = shadow_word(pointer + entry->delta + clean) & ((1UL << SHADOW_WORD_BYTES) - 1);
    if (!bits) continue;
    clean += __builtin_ctzl(bits);
    break;
  }
  return clean < room ? clean : room;
}

// A byte of the shadow at the edge of a range may be shared with another thread's range.
static void paint_bits(uint8_t *byte, uint8_t mask, int poisoned) {
  if (!__cup_threaded)
    *byte = poisoned ? *byte | mask : *byte & ~mask;
  else if (poisoned)
    __atomic_fetch_or(byte, mask, __ATOMIC_RELAXED);
  else
    __atomic_fetch_and(byte, ~mask, __ATOMIC_RELAXED);
}

static void paint_bytes(uint8_t *from, uint8_t *to, int poisoned) {
  // A snapshot would not notice that pages were given back.
  if (!poisoned && (size_t)(to - from) > LARGE_SHADOW && !__cup_filters) {
    uint8_t *low = (uint8_t *)align_up((uint64_t)from, PAGE);
    uint8_t *high = (uint8_t *)((uint64_t)to & -PAGE);
    if (!failed(RAW(SYS_madvise, low, high - low, MADV_DONTNEED))) {
      __builtin_memset(high, 0, to - high);
      to = low;
    }
  }
  __builtin_memset(from, poisoned ? 0xff : 0, to - from);
}

static void paint(const struct cup_entry *entry, uint64_t begin, uint64_t end, int poisoned) {
  if (begin == end) return;
  begin += entry->delta;
  end += entry->delta;
  uint8_t *first = __cup_shadow + begin / 8, *last = __cup_shadow + end / 8;
  uint8_t head = 0xff << begin % 8, tail = ~(0xff << end % 8);
  if (first == last) return paint_bits(first, head & tail, poisoned);
  paint_bits(first, head, poisoned);
  if (last > first + 1) paint_bytes(first + 1, last, poisoned);
  if (tail) paint_bits(last, tail, poisoned);
}

static struct cup_poison *record_for(struct cup_entry *entry) {
  struct cup_poison *poison = cup_poison_of(entry, entry->end);
  if (poison) return poison;
  if (!STATE->poison) {
    size_t bytes = CUP_SLOT_LIMIT * sizeof *poison;
    uint64_t mine = (uint64_t)__cup_reserve(bytes);
    if (!__sync_bool_compare_and_swap(&STATE->poison, 0, mine)) RAW(SYS_munmap, mine, bytes);
  }
  poison = (struct cup_poison *)STATE->poison + cup_slot(entry->start);
  *poison = (struct cup_poison){
      .start = entry->start, .size = entry->end - entry->start, .origin = entry->origin};
  __atomic_fetch_or(&entry->flags, CUP_FLAG_POISONED, __ATOMIC_RELEASE);
  return poison;
}

// The shadow may hold anything from earlier objects at this address, so all of it is written.
static void begin_shadow(const struct cup_entry *entry, struct cup_poison *poison) {
  if (!__cup_shadow) __cup_shadow = __cup_reserve(SHADOW_SIZE);
  paint(entry, entry->start, entry->end, 0);
  paint(entry, entry->end, poison->start + poison->size, 1);
  __atomic_store_n(&poison->shadow_size, poison->size, __ATOMIC_RELEASE);
}

// Moves the end of the clean prefix, if the change to these bytes touches it.
static void move_clean_end(struct cup_entry *entry, uint64_t begin, uint64_t end, int poisoned) {
  uint64_t now = clean_end(entry);
  while (cup_is_enriched(now) && (poisoned ? begin < now : begin <= now && now < end) &&
         !__atomic_compare_exchange_n(&entry->end, &now, poisoned ? begin : end, 0,
                                      __ATOMIC_RELEASE, __ATOMIC_RELAXED))
    continue;
}

static void apply(struct cup_entry *entry, struct cup_poison *poison, uint64_t begin, uint64_t end,
                  enum cup_poison_kind kind) {
  int poisoned = kind != CUP_NOT_POISONED;
  if (poisoned) poison->kind = kind;
  if (poison->shadow_size) paint(entry, begin, end, poisoned);
  move_clean_end(entry, begin, end, poisoned);
}

static void change(uint64_t begin, uint64_t end, enum cup_poison_kind kind) {
  struct cup_entry *entry = cup_entry_of(begin);
  if (begin == end || (!kind && end <= clean_end(entry))) return;
  struct cup_poison *poison = cup_poison_of(entry, clean_end(entry));
  // A local loses its record whenever it is wholly clean, so its changes always take the lock.
  if (poison && entry->region != CUP_STACK &&
      __atomic_load_n(&poison->shadow_size, __ATOMIC_ACQUIRE))
    return apply(entry, poison, begin, end, kind);

  int locks = __cup_threaded;
  if (locks) __cup_lock(&__cup_slot_lock);
  poison = record_for(entry);
  int leaves_a_tail = kind ? end >= entry->end : begin <= entry->end;
  if (!leaves_a_tail && !poison->shadow_size) begin_shadow(entry, poison);
  apply(entry, poison, begin, end, kind);
  if (locks) __cup_unlock(&__cup_slot_lock);
}

void __cup_poison(uint64_t begin, uint64_t end, enum cup_poison_kind kind) {
  change(begin, end, kind);
}

void __cup_unpoison(uint64_t begin, uint64_t end) { change(begin, end, CUP_NOT_POISONED); }

void __cup_poison_tail(uint64_t first, enum cup_poison_kind kind) {
  struct cup_entry *entry = cup_entry_of(first);
  if (first == entry->end && !(entry->flags & CUP_FLAG_POISONED)) return;
  struct cup_poison *poison = record_for(entry);
  poison->kind = kind;
  poison->shadow_size = 0;
  __atomic_store_n(&entry->end, first, __ATOMIC_RELEASE);
}

void __cup_forget_poison(struct cup_entry *entry) {
  __atomic_store_n(&entry->end, real_end(entry, entry->end), __ATOMIC_RELEASE);
  __atomic_fetch_and(&entry->flags, (uint8_t)~CUP_FLAG_POISONED, __ATOMIC_RELEASE);
}
