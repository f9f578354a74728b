#include "uninitialized/shadow.h"

// From this size on, the processor's string instructions are the fastest.
#define LONG_RUN 512
// From this size on, a shadow is cleared by giving its pages back.
#define MANY_PAGES (64 * PAGE)

typedef uint8_t __attribute__((vector_size(16), aligned(1), may_alias)) lane;
typedef uint64_t __attribute__((aligned(1), may_alias)) word;
typedef uint32_t __attribute__((aligned(1), may_alias)) half_word;

void __cup_move_plain(void *to_start, const void *from_start, size_t size) {
  char *to = to_start;
  const char *from = from_start;
  if ((size_t)(to - from) < size) {
    for (; size >= sizeof(lane); size -= sizeof(lane))
      ((lane *)(to + size))[-1] = ((const lane *)(from + size))[-1];
    while (size--) to[size] = from[size];
  } else if (size >= LONG_RUN && (size_t)(from - to) >= size) {
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
  } else {
    size_t done = 0;
#pragma clang loop vectorize(disable) unroll(disable)
    for (; size - done >= sizeof(word); done += sizeof(word))
      *(word *)(to + done) = *(const word *)(from + done);
#pragma clang loop vectorize(disable) unroll(disable)
    for (; done < size; done++) to[done] = from[done];
  }
}

void __cup_fill_plain(void *start, int byte, size_t size) {
  char *to = start;
  if (size >= LONG_RUN) {
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(byte) : "memory");
  } else if (size >= sizeof(word)) {
    uint64_t pattern = (uint8_t)byte * 0x0101010101010101ULL;
    for (size_t done = 0; done < size - sizeof(word); done += sizeof(word))
      *(word *)(to + done) = pattern;
    *(word *)(to + size - sizeof(word)) = pattern;
  } else {
    while (size--) to[size] = byte;
  }
}

void __cup_mark_written(const void *begin, size_t size) {
  size = shadowed_part((uint64_t)begin, size);
  uint8_t *shadow = shadow_of((uint64_t)begin);
  if (LIKELY(size < MANY_PAGES)) return __cup_fill_plain(shadow, 0, size);
  size_t head = -(uint64_t)shadow % PAGE, pages = (size - head) & -PAGE;
  __cup_fill_plain(shadow, 0, head);
  // The kernel refuses this after mlockall.
  if (RAW(SYS_madvise, shadow + head, pages, MADV_DONTNEED)) head = pages = 0;
  __cup_fill_plain(shadow + head + pages, 0, size - head - pages);
}

void __cup_set_origin(uint64_t address, size_t size, uint32_t origin) {
  if (!size) return;
  for (uint32_t *next = origin_of(address), *last = origin_of(address + size - 1); next <= last;)
    *next++ = origin;
}

void __cup_mark_unwritten(uint64_t address, size_t size, uint32_t origin) {
  size = shadowed_part(address, size);
  __cup_fill_plain(shadow_of(address), 0xff, size);
  __cup_set_origin(address, size, origin);
}

size_t __cup_find_unwritten(uint64_t address, size_t size) {
  const uint8_t *shadow = shadow_of(address);
  size_t offset = 0, end = shadowed_part(address, size);
  while (end - offset >= sizeof(word) && !*(const word *)(shadow + offset)) offset += sizeof(word);
  while (offset < end && !shadow[offset]) offset++;
  return offset < end ? offset : size;
}

// Each of the destination's origins is taken from the first unwritten byte that lands under it.
static void copy_origins(uint64_t to, uint64_t from, size_t size) {
  size_t count = origin_of(to + size - 1) - origin_of(to) + 1;
  int goes_down = to - from < size;
  for (size_t i = 0; i < count; i++) {
    uint64_t begin = (to & -ORIGIN_BYTES) + (goes_down ? count - 1 - i : i) * ORIGIN_BYTES;
    uint64_t end = begin + ORIGIN_BYTES < to + size ? begin + ORIGIN_BYTES : to + size;
    if (begin < to) begin = to;
    uint64_t source = from + (begin - to);
    if (end - begin == ORIGIN_BYTES && !*(const half_word *)shadow_of(source)) continue;
    for (; begin < end && !*shadow_of(source); source++) begin++;
    if (begin < end) *origin_of(begin) = *origin_of(source);
  }
}

void __cup_copy_shadow(uint64_t to, uint64_t from, size_t size) {
  size = shadowed_part(to, size);
  size_t clean = __cup_find_unwritten(from, size);
  if (clean == size) return __cup_mark_written((void *)to, size);
  copy_origins(to, from, size);
  __cup_move_plain(shadow_of(to), shadow_of(from), size);
}

void __cup_clear_whole_shadow(void) {
  RAW(SYS_madvise, shadow_of(0), LOW_END, MADV_DONTNEED);
  RAW(SYS_madvise, shadow_of(HIGH_BEGIN), HIGH_END - HIGH_BEGIN, MADV_DONTNEED);
}
