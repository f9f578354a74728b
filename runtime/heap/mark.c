// A conservative mark phase over the table. A word keeps an object alive if it holds the object's
// ID, so tagged and out-of-bounds pointers count, and a dangling one does not.
#include "core/modules.h"
#include "core/world.h"
#include "fault/frames.h"
#include "heap/heap.h"
#include "heap/leaks.h"
#include "heap/objects.h"
#include "kernel/mappings.h"

#define MOST_ROOT_REGIONS (1UL << 20)
// This much of a stack is searched when its depth is unknown.
#define USUAL_STACK_SIZE (8UL << 20)
#define LARGEST_STACK (1UL << 30)
// A function may keep this many bytes below its stack pointer.
#define RED_ZONE 128

static struct cup_entry **pending;
static size_t pending_count;

static struct region {
  uint64_t begin, end;
} *root_regions;
static size_t root_region_count;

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

static void scan_pending(void) {
  while (pending_count) scan_object(pending[--pending_count]);
}

static int is_on_signal_stack(const struct cup_thread *thread, uint64_t address) {
  return address - (uint64_t)thread->signal_stack < SIGNAL_STACK_SIZE;
}

// Returns where the live part of the thread's current stack begins, or 0 if that is unknown, as it
// is while the thread runs on a stack that is no fiber.
static uint64_t stack_begin(const struct thread_record *record) {
  const struct cup_thread *thread = &record->thread;
  uint64_t begin = record->stopped_at.frame;
  if (record->id <= 0) return 0;
  if (is_on_signal_stack(thread, begin)) begin = record->stopped_at.interrupted - RED_ZONE;
  return is_on_signal_stack(thread, begin) || thread->stack_end - begin > LARGEST_STACK ? 0 : begin;
}

// The frames of a running fiber are scanned with its thread.
static void scan_fiber(const struct fiber *fiber) {
  if (!fiber->is_in_use || __cup_has_lost_stack(fiber)) return;
  // A program that switches by hand may hold nothing but the plain stack pointer.
  if (fiber->is_announced) mark_object(fiber->memory);
  if (fiber->is_running) return;
  uint64_t begin = fiber->live_from;
  if (begin < fiber->begin || fiber->end - begin > LARGEST_STACK)
    begin = fiber->is_thread_stack ? fiber->memory : fiber->begin;
  scan_resident(begin, fiber->end);
}

static void scan_thread(const struct thread_record *record) {
  const struct cup_thread *thread = &record->thread;
  if (record->id == THREAD_UNUSED || !thread->stack_end) return;
  uint64_t frame = record->stopped_at.frame, begin = stack_begin(record);
  if (is_on_signal_stack(thread, frame))
    scan_region(frame, (uint64_t)thread->signal_stack + SIGNAL_STACK_SIZE);
  mark_object(thread->program_signal_stack);
  scan_fiber(&record->fibers.own);
  if (!begin && thread->stack_end > USUAL_STACK_SIZE) begin = thread->stack_end - USUAL_STACK_SIZE;
  scan_resident(begin, thread->stack_end);
}

// libc maps each thread's stack and thread-locals together, without a capability. Pointers in the
// frames that have returned must not count.
static void scan_mapping(uint64_t begin, uint64_t end) {
  FOR_EACH_THREAD(record) {
    if (record->fibers.current != &record->fibers.own) continue;
    uint64_t live = stack_begin(record), stack_end = record->thread.stack_end;
    if (live >= begin && stack_end < end && __cup_mapped_pointer(live) == live) begin = stack_end;
  }
  scan_resident(begin, end);
}

__attribute__((noinline)) void __cup_mark_reachable(void) {
  if (!pending) pending = __cup_reserve(CUP_SLOT_LIMIT * sizeof *pending);
  record_of(this_thread())->stopped_at =
      (struct pause){.frame = (uint64_t)__builtin_frame_address(0)};
  FOR_EACH_THREAD(record) scan_thread(record);
  for (struct fiber *fiber = __cup_fiber_records; fiber; fiber = fiber->next_record)
    scan_fiber(fiber);
  FOR_EACH_MODULE(module) {
    FOR_EACH_SEGMENT_OF(segment, module) {
      uint64_t begin = module->base + segment->p_vaddr;
      if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
        scan_region(begin, begin + segment->p_memsz);
    }
  }
  __cup_visit_mappings(scan_mapping);
  for (size_t i = 0; i < __cup_oversized_count; i++)
    scan_resident(__cup_oversized_objects[i].address,
                  __cup_oversized_objects[i].address + __cup_oversized_objects[i].size);
  for (size_t i = 0; i < root_region_count; i++)
    scan_resident(root_regions[i].begin, root_regions[i].end);
  for (struct cup_entry *entry = FIRST_ENTRY; entry < __cup_table_end(); entry++)
    if (is_allocated(entry) && entry->flags & FLAG_LEAK_IGNORED) mark_object(entry->start);
  scan_pending();
}

void __cup_mark_from(const struct cup_entry *entry) {
  scan_object(entry);
  scan_pending();
}

void __cup_add_root_region(uint64_t begin, uint64_t end) {
  __cup_lock(&__cup_world_lock);
  if (!root_regions) root_regions = __cup_reserve(MOST_ROOT_REGIONS * sizeof *root_regions);
  if (root_region_count == MOST_ROOT_REGIONS)
    __cup_give_up("the program has registered over a million root regions");
  root_regions[root_region_count++] = (struct region){begin, end};
  __cup_unlock(&__cup_world_lock);
}

int __cup_remove_root_region(uint64_t begin, uint64_t end) {
  int found = 0;
  __cup_lock(&__cup_world_lock);
  for (size_t i = root_region_count; i-- && !found;) {
    found = root_regions[i].begin == begin && root_regions[i].end == end;
    if (found) root_regions[i] = root_regions[--root_region_count];
  }
  __cup_unlock(&__cup_world_lock);
  return found;
}
