// A copy of the process's private memory, and the search for the pages that must be copied back.
//
// A runner shares its pages with the server until it writes to them, which takes a page fault and
// shows in /proc/self/pagemap. Such a page is hot from then on, and each restore compares it with
// its copy. So while the count of page faults stands still, the hot pages are all that can have
// changed, and a restore needs no search.
//
// Most of the address space is reserved and empty. A long stretch of that is a hole, which is not
// searched: the kernel is told to discard whatever it holds.
#include "fault/frames.h"
#include "restore.h"
#include "x86_64/checkpoint.h"
#include <sys/resource.h>

#define MOST_REGIONS 4096
#define MOST_SPANS 8192
#define MOST_TRACKED_PAGES (1UL << 19)
#define MOST_COPIED_PAGES (1UL << 16)
#define COPIES_BYTES ((MOST_COPIED_PAGES + 1) * PAGE)
#define LARGEST_REGION (64UL << 30)

// This much is tracked on both sides of a page that is in use.
#define MARGIN (16 * PAGE)
#define SMALLEST_HOLE (256 * PAGE)
#define PAGES_AT_ONCE 4096
// A page in a hole takes a fault in each run that uses it. So after every so many searches, the
// pages that are in use there join the tracked ones, up to this many in all.
#define SEARCHES_PER_DIVISION 32
#define MOST_ADDED_PAGES 16384

// Bits of a word of /proc/self/pagemap.
#define EXCLUSIVE (1ULL << 56)
#define FILE_PAGE (1ULL << 61)
#define SWAPPED (1ULL << 62)
#define PRESENT (1ULL << 63)

typedef uint64_t __attribute__((vector_size(16), may_alias)) lane;
#define LANES (PAGE / sizeof(lane))

// A tracked page's record is the index of its copy, with this bit once the page is hot.
#define HOT (1U << 31)

struct span {
  struct address_range range;
  uint32_t *pages; // null for a hole
};

struct hot_page {
  lane *page;
  const lane *copy;
};

static struct {
  struct address_range lasting;
  lane (*copies)[LANES]; // the first is all zeros
  size_t copy_count, region_count, span_count, page_count, hot_count;
  size_t page_limit;
  uint64_t faults;       // the count when the hot pages were last known to be complete
  uint64_t mapped_pages; // what the process has when the journals are undone
  uint64_t searches;
  bool must_search;
  uint64_t words[PAGES_AT_ONCE];
  _Alignas(lane) uint8_t used[PAGES_AT_ONCE];
  struct address_range regions[MOST_REGIONS];
  struct span spans[MOST_SPANS];
  uint32_t pages[MOST_TRACKED_PAGES];
  struct hot_page hot[MOST_TRACKED_PAGES];
} *snapshot;

static size_t pages_in(struct address_range range) { return (range.end - range.begin) / PAGE; }

// The part of `range` that starts at `begin`, and fits the buffers.
static struct address_range part_of(struct address_range range, uint64_t begin) {
  uint64_t end = begin + PAGES_AT_ONCE * PAGE;
  return (struct address_range){begin, end < range.end ? end : range.end};
}

#define FOR_EACH_PART(part, range)                                                                 \
  for (struct address_range part = part_of(range, (range).begin); part.begin < (range).end;        \
       part = part_of(range, part.end))

static bool is_written(uint64_t word) {
  return word & SWAPPED || (word & (PRESENT | FILE_PAGE | EXCLUSIVE)) == (PRESENT | EXCLUSIVE);
}

uint64_t __cup_count_page_faults(void) {
  struct rusage usage;
  RAW(SYS_getrusage, RUSAGE_THREAD, &usage);
  return usage.ru_minflt + usage.ru_majflt;
}

void __cup_excuse_page_faults(uint64_t count) { snapshot->faults += count; }

// Some sandboxes imitate Linux without counting faults or describing pages.
static bool sees_writes(void) {
  volatile char *page = (char *)align_up((uint64_t)__cup_take_lasting(2 * PAGE), PAGE);
  struct address_range range = {(uint64_t)page, (uint64_t)page + PAGE};
  uint64_t word, faults = __cup_count_page_faults();
  *page = 1;
  return __cup_count_page_faults() > faults && __cup_read_page_words(range, &word) &&
         is_written(word);
}

bool __cup_open_snapshot(void) {
  snapshot = __cup_take_lasting(sizeof *snapshot);
  return __cup_open_memory_map() && sees_writes();
}

void __cup_close_snapshot(void) {
  if (!snapshot || !snapshot->copies) return;
  RAW(SYS_munmap, snapshot->copies, COPIES_BYTES);
  snapshot->copies = NULL;
}

static void add_hole(uint64_t begin, uint64_t end) {
  if (begin < end) snapshot->spans[snapshot->span_count++] = (struct span){{begin, end}, NULL};
}

// This leaves room for a hole before the span, and for another after it.
static bool can_track(struct address_range range) {
  return snapshot->span_count + 3 <= MOST_SPANS &&
         snapshot->page_count + pages_in(range) <= snapshot->page_limit;
}

static void track(struct address_range range) {
  snapshot->spans[snapshot->span_count++] =
      (struct span){range, snapshot->pages + snapshot->page_count};
  snapshot->page_count += pages_in(range);
}

// Tracks `span` if it is not empty, and makes a hole of what lies between `*done` and it.
static bool finish_span(struct address_range span, uint64_t *done) {
  if (span.begin == span.end) return true;
  if (!can_track(span)) return false;
  add_hole(*done, span.begin);
  track(span);
  *done = span.end;
  return true;
}

// Tracks the surroundings of the pages that are in use. All that lies above `*done` is left over.
static bool track_used_pages(struct address_range range, uint64_t *done) {
  struct address_range span = {range.begin, range.begin};
  FOR_EACH_PART(part, range) {
    if (!__cup_find_used_pages(part, snapshot->used)) return false;
    for (size_t i = 0, count = pages_in(part); i < count; i++) {
      while (i % 32 == 0 && i + 32 < count) {
        const lane *group = (const lane *)(snapshot->used + i);
        lane any = group[0] | group[1];
        if (any[0] | any[1]) break;
        i += 32;
      }
      if (!(snapshot->used[i] & 1)) continue;
      uint64_t page = part.begin + i * PAGE;
      if (page > span.end + SMALLEST_HOLE + MARGIN) {
        if (!finish_span(span, done)) return false;
        span.begin = page - MARGIN;
      }
      span.end = page + PAGE + MARGIN < range.end ? page + PAGE + MARGIN : range.end;
    }
  }
  if (range.end - span.end < SMALLEST_HOLE) span.end = range.end;
  return finish_span(span, done);
}

// Divides anonymous memory into tracked spans and holes. Returns false if pages that are in use had
// to be left in a hole.
static bool divide(struct address_range range) {
  uint64_t done = range.begin;
  bool is_complete = track_used_pages(range, &done);
  add_hole(done, range.end);
  return is_complete;
}

static bool is_zero(const lane *page) {
  lane any = {0};
  for (size_t i = 0; i < LANES; i++) any |= page[i];
  return !(any[0] | any[1]);
}

static bool copy_span(const struct span *span, bool is_from_file) {
  uint32_t *record = span->pages;
  FOR_EACH_PART(part, span->range) {
    if (!__cup_read_page_words(part, snapshot->words)) return false;
    for (size_t i = 0; i < pages_in(part); i++, record++) {
      const lane *page = (const lane *)(part.begin + i * PAGE);
      bool is_present = snapshot->words[i] & (PRESENT | SWAPPED);
      // A page beyond the end of its file cannot be read.
      if (!is_present && !(is_from_file && __cup_is_readable((uint64_t)page))) continue;
      if (is_zero(page)) continue;
      if (snapshot->copy_count == MOST_COPIED_PAGES) return false;
      *record = snapshot->copy_count++;
      copy_bytes(snapshot->copies[*record], page, PAGE);
    }
  }
  return true;
}

static bool add_region(struct address_range range) {
  if (snapshot->region_count == MOST_REGIONS || snapshot->span_count == MOST_SPANS) return false;
  snapshot->regions[snapshot->region_count++] = range;
  return range.end - range.begin <= LARGEST_REGION;
}

static bool copy_region(struct address_range range, bool is_from_file) {
  if (range.begin == snapshot->lasting.begin || range.begin == (uint64_t)snapshot->copies[1])
    return true;
  size_t first = snapshot->span_count;
  if (!add_region(range) || !(is_from_file ? can_track(range) : divide(range))) return false;
  if (is_from_file) track(range);
  for (size_t i = first; i < snapshot->span_count; i++)
    if (snapshot->spans[i].pages && !copy_span(&snapshot->spans[i], is_from_file)) return false;
  return true;
}

static void find_hot_pages(const struct span *span) {
  uint32_t *record = span->pages;
  FOR_EACH_PART(part, span->range) {
    bool is_known = __cup_read_page_words(part, snapshot->words);
    for (size_t i = 0, count = pages_in(part); i < count; i++, record++) {
      if ((is_known && !is_written(snapshot->words[i])) || *record & HOT) continue;
      snapshot->hot[snapshot->hot_count++] =
          (struct hot_page){(lane *)(part.begin + i * PAGE), snapshot->copies[*record]};
      *record |= HOT;
    }
  }
}

bool __cup_take_snapshot(struct address_range lasting) {
  if (__cup_private_pages() > MOST_COPIED_PAGES) return false;
  long copies =
      RAW(SYS_mmap, 0, COPIES_BYTES, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
  if (failed(copies)) return false;
  snapshot->copies = (void *)copies;
  snapshot->copy_count = 1;
  snapshot->lasting = lasting;
  snapshot->page_limit = MOST_TRACKED_PAGES - MOST_ADDED_PAGES;
  // The first and the last page stay read-only, which keeps this mapping apart from all others.
  size_t bytes = (MOST_COPIED_PAGES - 1) * PAGE;
  if (failed(RAW(SYS_mprotect, snapshot->copies[1], bytes, PROT_READ | PROT_WRITE)) ||
      !__cup_visit_private_memory(copy_region))
    return false;
  RAW(SYS_mprotect, snapshot->copies[1], bytes, PROT_READ);
  for (size_t i = 0; i < snapshot->span_count; i++)
    if (snapshot->spans[i].pages) find_hot_pages(&snapshot->spans[i]);
  __cup_restore_state->copied_pages = snapshot->copy_count;
  snapshot->page_limit = snapshot->page_count + MOST_ADDED_PAGES;
  snapshot->mapped_pages = __cup_mapped_pages();
  snapshot->faults = __cup_count_page_faults();
  return true;
}

bool __cup_extend_snapshot(uint64_t address, size_t size, bool contents_matter) {
  struct address_range range = {address, address + align_up(size, PAGE)};
  snapshot->mapped_pages += pages_in(range);
  if (!contents_matter) return true;
  if (!add_region(range)) return false;
  add_hole(range.begin, range.end);
  return true;
}

bool __cup_is_in_snapshot(uint64_t address, size_t size) {
  for (size_t i = 0; i < snapshot->region_count; i++) {
    const struct address_range *region = &snapshot->regions[i];
    if (address >= region->begin && address < region->end) return size <= region->end - address;
  }
  return false;
}

bool __cup_can_restore_memory(void) {
  snapshot->must_search = __cup_count_page_faults() != snapshot->faults;
  // A new mapping cannot have been used without a fault.
  return !snapshot->must_search || __cup_mapped_pages() == snapshot->mapped_pages;
}

static void divide_holes(void) {
  // Going down, each span that takes the place of a hole is one that has been seen.
  for (size_t i = snapshot->span_count; i--;) {
    struct span hole = snapshot->spans[i];
    if (hole.pages) continue;
    snapshot->spans[i] = snapshot->spans[--snapshot->span_count];
    divide(hole.range);
  }
}

static void search(void) {
  uint64_t count = ++snapshot->searches;
  if (count % SEARCHES_PER_DIVISION == 0 || (count > 2 && !(count & (count - 1)))) divide_holes();
  for (const struct span *span = snapshot->spans; span < snapshot->spans + snapshot->span_count;
       span++) {
    if (span->pages)
      find_hot_pages(span);
    else
      RAW(SYS_madvise, span->range.begin, span->range.end - span->range.begin, MADV_DONTNEED);
  }
}

// Returns whether the page had changed. It writes only where it must, as a write may take a fault.
static bool restore_page(lane *page, const lane *copy) {
  enum { GROUP = 16 };
  bool has_changed = false;
  for (const lane *end = page + LANES; page < end; page += GROUP, copy += GROUP) {
    lane difference = {0};
#pragma unroll
    for (int i = 0; i < GROUP; i++) difference |= page[i] ^ copy[i];
    if (!(difference[0] | difference[1])) continue;
#pragma unroll
    for (int i = 0; i < GROUP; i++) page[i] = copy[i];
    has_changed = true;
  }
  return has_changed;
}

size_t __cup_restore_memory(void) {
  if (snapshot->must_search) search();
  size_t idle_pages = 0;
  for (size_t i = 0, count = snapshot->hot_count; i < count; i++)
    idle_pages += !restore_page(snapshot->hot[i].page, snapshot->hot[i].copy);
  if (snapshot->must_search) snapshot->faults = __cup_count_page_faults();
  return idle_pages;
}
