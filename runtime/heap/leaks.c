// The leak search. It lists the heap objects that are unreachable, sets the suppressed ones aside,
// and picks one of the rest to report.
#include "heap/leaks.h"
#include "core/options.h"
#include "core/tracking.h"
#include "core/world.h"
#include "fault/ending.h"
#include "heap/objects.h"
#include "hooks.h"
#include <time.h>

// How long the other threads run between the two looks that a leak must survive.
#define SECOND_LOOK_NANOSECONDS 1000000

// Pointers to the objects that were unreachable, in memory that the search does not read.
static uint64_t *suspects;
static size_t suspect_count;

__attribute__((weak)) int __lsan_is_turned_off(void) { return 0; }

int __cup_leak_checks_are_off(void) {
  return CUP_TRACKS_UNINITIALIZED || !__cup_options.detect_leaks || __lsan_is_turned_off();
}

static int is_unmarked(const struct cup_entry *entry) {
  return is_allocated(entry) && !(entry->flags & CUP_FLAG_MARKED);
}

static int is_still_unmarked(uint64_t suspect) {
  return names_live_object(suspect) && is_unmarked(cup_entry_of(suspect));
}

static void list_suspects(void) {
  if (!suspects) suspects = __cup_reserve(CUP_SLOT_LIMIT * sizeof *suspects);
  for (struct cup_entry *entry = FIRST_ENTRY; entry < __cup_table_end(); entry++)
    if (is_unmarked(entry)) suspects[suspect_count++] = entry->start;
}

static void ignore_unmarked(void) {
  for (struct cup_entry *entry = FIRST_ENTRY; entry < __cup_table_end(); entry++)
    if (is_unmarked(entry)) entry->flags |= FLAG_LEAK_IGNORED;
}

// Drops the suspects that have become reachable. In a leaked structure, the best object to report
// is one that no other leaked object points to, so such an object is put first.
static void confirm_suspects(void) {
  size_t count = suspect_count;
  suspect_count = 0;
  for (size_t i = 0; i < count; i++)
    if (is_still_unmarked(suspects[i])) suspects[suspect_count++] = suspects[i];
  for (size_t i = 0; i < suspect_count; i++)
    if (is_still_unmarked(suspects[i])) __cup_mark_from(cup_entry_of(suspects[i]));
  for (size_t i = 0; i < suspect_count; i++) {
    if (!is_still_unmarked(suspects[i])) continue;
    suspects[0] = suspects[i];
    return;
  }
}

// Runs `action` while the world is stopped and all that is reachable is marked. Returns 0 if the
// world cannot be stopped, since a search could then give a false report.
static __attribute__((noinline)) int with_marks(void (*action)(void)) {
  __builtin_unwind_init();
  uint64_t mask = __cup_set_signal_mask(ALL_SIGNALS);
  int is_stopped = __cup_stop_world();
  if (is_stopped) {
    __cup_mark_reachable();
    action();
    for (struct cup_entry *entry = FIRST_ENTRY; entry < __cup_table_end(); entry++)
      if (entry->region == CUP_HEAP && entry->flags & CUP_FLAG_MARKED)
        entry->flags &= ~CUP_FLAG_MARKED;
    __cup_resume_world();
  }
  __cup_set_signal_mask(mask);
  return is_stopped;
}

// A suppressed object becomes a root, so that what it points to is not reported either.
static __attribute__((noinline)) void ignore_suppressed(void) {
  for (size_t i = 0; i < suspect_count; i++) {
    struct cup_entry *entry = cup_entry_of(suspects[i]);
    if (__cup_is_suppressed(entry) && names_live_object(suspects[i]))
      __atomic_or_fetch(&entry->flags, FLAG_LEAK_IGNORED, __ATOMIC_RELAXED);
  }
}

// Earlier calls leave pointers on the stack, which would show through gaps in the next frames.
static __attribute__((noinline)) void wipe_stack(void) {
  volatile uint64_t words[256];
  for (size_t i = 0; i < sizeof words / sizeof *words; i++) words[i] = 0;
}

uint64_t __cup_find_leak(void) {
  if (__cup_leak_checks_are_off()) return 0;
  __cup_lock(&__cup_world_lock);
  suspect_count = 0;
  uint64_t leak = 0;
  wipe_stack();
  if (with_marks(list_suspects) && suspect_count) {
    ignore_suppressed();
    // Another thread may have been stopped while its only pointer was in pieces, or in a pipe.
    struct timespec nap = {0, SECOND_LOOK_NANOSECONDS};
    if (__cup_thread_count > 1) RAW(SYS_nanosleep, &nap);
    wipe_stack();
    if (with_marks(confirm_suspects) && suspect_count) leak = suspects[0];
  }
  __cup_unlock(&__cup_world_lock);
  return leak;
}

void __cup_check_leaks(void) {
  uint64_t leak = __cup_find_leak();
  if (leak) __cup_violation(leak, leak, 0, CUP_LEAK, 0, 0);
}

void __cup_final_leak_check(void) {
  static int is_done;
  if (__atomic_exchange_n(&is_done, 1, __ATOMIC_RELAXED) || __cup_is_dying) return;
  // With exitcode=0, LeakSanitizer reports a leak and lets the program go on.
  if (__cup_options.exitcode) return __cup_check_leaks();
  uint64_t leak = __cup_find_leak();
  if (leak) __cup_print_leak(leak);
}

void __cup_ignore_current_leaks(void) {
  if (__cup_leak_checks_are_off()) return;
  __cup_lock(&__cup_world_lock);
  with_marks(ignore_unmarked);
  __cup_unlock(&__cup_world_lock);
}
