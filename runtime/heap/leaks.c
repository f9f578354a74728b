// A conservative mark phase over the table. A word keeps an object alive if it holds the object's
// ID, so tagged and out-of-bounds pointers count, and a dangling one does not.
#include "core/check.h"
#include "core/public.h"
#include "core/slots.h"
#include "fault/frames.h"
#include "heap/heap.h"
#include "hooks.h"
#include "kernel/mappings.h"

static struct cup_entry **pending;
static size_t pending_count;

static void mark_object(uint64_t word) {
  if (!names_live_object(word)) return;
  struct cup_entry *entry = cup_entry_of(word);
  if (entry->region != CUP_HEAP || entry->flags & CUP_FLAG_MARKED) return;
  entry->flags |= CUP_FLAG_MARKED;
  pending[pending_count++] = entry;
}

// Every byte position is tried, since packed structures hold pointers too.
static void scan(uint64_t begin, uint64_t end) {
  for (uint64_t word; begin + sizeof word <= end; begin++) {
    __builtin_memcpy(&word, (void *)begin, sizeof word);
    if (cup_is_enriched(word) && cup_entry_of(word) < __cup_table_end()) mark_object(word);
  }
}

// Skips pages that were never touched or cannot be read.
static void scan_resident(uint64_t begin, uint64_t end) {
  unsigned char resident[1024];
  uint64_t run = begin;
  for (uint64_t page = begin & -PAGE, index = 0; page < end; page += PAGE, index++) {
    size_t span = sizeof resident * PAGE;
    if (index % sizeof resident == 0 &&
        failed(RAW(SYS_mincore, page, end - page < span ? end - page : span, resident)))
      __builtin_memset(resident, 1, sizeof resident);
    if (resident[index % sizeof resident] & 1 && __cup_is_readable(page)) continue;
    scan(run, page);
    run = page + PAGE;
  }
  scan(run, end);
}

static void scan_region(uint64_t begin, uint64_t end) {
  (end - begin > 16 * PAGE ? scan_resident : scan)(begin, end);
}

static void scan_object(const struct cup_entry *entry) {
  uint64_t parent = __cup_parent_of(entry->start), begin = entry->start + entry->delta;
  if (parent)
    mark_object(parent);
  else
    scan_region(begin, begin + cup_size(entry));
}

static int is_unmarked(const struct cup_entry *entry) {
  return cup_is_live(entry) && entry->size_class != NOT_ALLOCATED &&
         !(entry->flags & CUP_FLAG_MARKED);
}

static __attribute__((noinline)) void mark(void) {
  struct cup_thread *thread = this_thread();
  uint64_t stack_pointer = (uint64_t)__builtin_frame_address(0);
  if (!pending) pending = __cup_reserve(CUP_SLOT_LIMIT * sizeof *pending);
  // On a signal handler's alternate stack, the depth of the thread's own stack is unknown.
  if (thread->stack_end - stack_pointer > 1UL << 30)
    stack_pointer = thread->stack_end - (8UL << 20);
  scan_region(stack_pointer, thread->stack_end);
  FOR_EACH_SEGMENT(segment) {
    if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
      scan_region(segment->p_vaddr, segment->p_vaddr + segment->p_memsz);
  }
  __cup_visit_mappings(scan_resident);
  for (size_t i = 0; i < __cup_oversized_count; i++)
    scan_resident(__cup_oversized_objects[i].address,
                  __cup_oversized_objects[i].address + __cup_oversized_objects[i].size);
  for (struct cup_entry *entry = FIRST_ENTRY; entry < __cup_table_end(); entry++)
    if (is_unmarked(entry) && entry->flags & FLAG_LEAK_IGNORED) mark_object(entry->start);
  while (pending_count) scan_object(pending[--pending_count]);
}

// In a leaked structure, the best object to report is one that no other leaked object points to.
static struct cup_entry *head_of_leak(struct cup_entry *first) {
  for (struct cup_entry *entry = first; entry < __cup_table_end(); entry++) {
    if (!is_unmarked(entry)) continue;
    scan_object(entry);
    while (pending_count) scan_object(pending[--pending_count]);
  }
  for (struct cup_entry *entry = first; entry < __cup_table_end(); entry++)
    if (is_unmarked(entry)) return entry;
  return first;
}

static struct cup_entry *search(int ignore_leaks) {
  // Another running thread could hold a pointer only in a register, which would cause a false
  // report.
  if (__cup_thread_count > 1) return NULL;
  __builtin_unwind_init();
  mark();
  struct cup_entry *leak = NULL, *end = __cup_table_end();
  for (struct cup_entry *entry = FIRST_ENTRY; entry < end && !leak; entry++) {
    if (!is_unmarked(entry)) continue;
    if (ignore_leaks)
      entry->flags |= FLAG_LEAK_IGNORED;
    else
      leak = head_of_leak(entry);
  }
  for (struct cup_entry *entry = FIRST_ENTRY; entry < end; entry++)
    if (entry->region == CUP_HEAP && cup_is_live(entry)) entry->flags &= ~CUP_FLAG_MARKED;
  return leak;
}

void __cup_check_leaks(void) {
  struct cup_entry *leak = search(0);
  if (leak) __cup_violation(leak->start, leak->start, 0, CUP_LEAK, 0, 0);
}

void __cup_ignore_current_leaks(void) { search(1); }
