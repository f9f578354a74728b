// What the kernel tells of this process's memory.
#include "core/poison.h"
#include "fault/frames.h"
#include "kernel/view.h"
#include "restore.h"
#include <fcntl.h>
#include <sys/resource.h>

#define TEXT_BYTES (1UL << 20)
#define WORDS_AT_ONCE 512
#define PRESENT_OR_SWAPPED (3ULL << 62)
// A stack that grows beyond this is a mapping that no journal has seen.
#define MOST_STACK_BYTES (64UL << 20)

static long page_map, sizes;
static char *text;
static uint64_t resident_kilobytes, swapped_kilobytes;

static long open_and_keep(const char *path) {
  long file = RAW(SYS_open, path, O_RDONLY);
  if (failed(file)) return file;
  long kept = __cup_keep_descriptor(file);
  RAW(SYS_close, file);
  return kept;
}

static bool read_text(const char *path) {
  long file = RAW(SYS_open, path, O_RDONLY), got = -1;
  size_t length = 0;
  if (failed(file)) return false;
  while (length < TEXT_BYTES && (got = RAW(SYS_read, file, text + length, TEXT_BYTES - length)) > 0)
    length += got;
  RAW(SYS_close, file);
  text[length] = 0;
  return !got;
}

static uint64_t read_number(const char **next, unsigned base) {
  while (**next == ' ' || **next == '\t') ++*next;
  for (uint64_t number = 0;; ++*next) {
    unsigned digit = **next >= 'a' ? **next - 'a' + 10 : (unsigned)(**next - '0');
    if (digit >= base) return number;
    number = number * base + digit;
  }
}

static const char *after(const char *next, char separator) {
  while (*next && *next++ != separator) continue;
  return next;
}

bool __cup_open_memory_map(void) {
  text = __cup_take_lasting(TEXT_BYTES + 1);
  page_map = open_and_keep("/proc/self/pagemap");
  sizes = open_and_keep("/proc/self/statm");
  if (failed(page_map) || failed(sizes) || !read_text("/proc/self/status")) return false;
  for (const char *line = text; *line; line = after(line, '\n')) {
    const char *amount;
    if ((amount = __cup_text_after(line, "RssAnon:")))
      resident_kilobytes = read_number(&amount, 10);
    if ((amount = __cup_text_after(line, "VmSwap:"))) swapped_kilobytes = read_number(&amount, 10);
  }
  return true;
}

uint64_t __cup_private_pages(void) {
  return (resident_kilobytes + swapped_kilobytes) * 1024 / PAGE;
}

uint64_t __cup_mapped_pages(void) {
  char numbers[32] = {0};
  const char *next = numbers;
  RAW(SYS_pread64, sizes, numbers, sizeof numbers - 1, 0);
  return read_number(&next, 10);
}

bool __cup_read_page_words(struct address_range range, uint64_t *words) {
  long bytes = (range.end - range.begin) / PAGE * sizeof *words;
  return RAW(SYS_pread64, page_map, words, bytes, range.begin / PAGE * sizeof *words) == bytes;
}

// mincore is many times faster over empty memory, but does not count pages in the swap file.
bool __cup_find_used_pages(struct address_range range, uint8_t *used) {
  if (!swapped_kilobytes) return !RAW(SYS_mincore, range.begin, range.end - range.begin, used);
  uint64_t words[WORDS_AT_ONCE];
  for (uint64_t begin = range.begin, end; begin < range.end; begin = end) {
    end = range.end - begin < WORDS_AT_ONCE * PAGE ? range.end : begin + WORDS_AT_ONCE * PAGE;
    if (!__cup_read_page_words((struct address_range){begin, end}, words)) return false;
    for (size_t i = 0; i < (end - begin) / PAGE; i++) *used++ = !!(words[i] & PRESENT_OR_SWAPPED);
  }
  return true;
}

// Gives the stack its full size now, so that it is a mapping like any other. One read does that.
static uint64_t grow_stack(struct address_range stack, uint64_t lowest) {
  struct rlimit limit = {0};
  RAW(SYS_getrlimit, RLIMIT_STACK, &limit);
  uint64_t size = limit.rlim_cur < MOST_STACK_BYTES ? limit.rlim_cur & -PAGE : MOST_STACK_BYTES;
  uint64_t begin = stack.end - size;
  return begin > lowest && begin < stack.begin && __cup_is_readable(begin) ? begin : stack.begin;
}

typedef bool visitor(struct address_range, bool is_from_file);

// The shadow is too large to look through, so it is left out.
static bool visit_beside_shadow(visitor *visit, struct address_range range, bool is_from_file) {
  uint64_t begin = (uint64_t)__cup_shadow, end = begin + SHADOW_SIZE;
  if (!begin || range.end <= begin || range.begin >= end) return visit(range, is_from_file);
  return (range.begin >= begin || visit((struct address_range){range.begin, begin}, false)) &&
         (range.end <= end || visit((struct address_range){end, range.end}, false));
}

// Only the shadow of what is mapped now matters. `*done` is where that of lower mappings ends.
static bool visit_shadow_of(visitor *visit, struct address_range range, uint64_t *done) {
  uint64_t shadow = (uint64_t)__cup_shadow;
  uint64_t begin = (shadow + range.begin / 8) & -PAGE, end = align_up(shadow + range.end / 8, PAGE);
  if (begin < *done) begin = *done;
  if (begin >= end || end > shadow + SHADOW_SIZE) return true;
  *done = end;
  return visit((struct address_range){begin, end}, false);
}

bool __cup_visit_private_memory(visitor *visit) {
  if (!read_text("/proc/self/maps")) return false;
  uint64_t previous_end = 0, shadow_done = 0;
  // A line is: begin-end rwxp offset device inode name
  for (const char *next = text; *next; next = after(next, '\n')) {
    struct address_range range = {.begin = read_number(&next, 16)};
    next++;
    range.end = read_number(&next, 16);
    bool is_readable = next[1] == 'r', is_writable = next[2] == 'w', is_private = next[4] == 'p';
    next = after(after(after(next + 1, ' '), ' '), ' ');
    bool is_from_file = read_number(&next, 10);
    while (*next == ' ') next++;
    if (__cup_text_after(next, "[stack]")) range.begin = grow_stack(range, previous_end);
    previous_end = range.end;

    if (is_writable && is_private && !visit_beside_shadow(visit, range, is_from_file)) return false;
    bool holds_shadow = (uint64_t)__cup_shadow - range.begin < range.end - range.begin;
    if (!__cup_shadow || !is_readable) continue;
    if (holds_shadow) {
      struct address_range below = {range.begin, (uint64_t)__cup_shadow};
      if (!visit_shadow_of(visit, below, &shadow_done)) return false;
      range.begin = (uint64_t)__cup_shadow + SHADOW_SIZE;
    }
    if (!visit_shadow_of(visit, range, &shadow_done)) return false;
  }
  return true;
}
