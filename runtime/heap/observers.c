#include "heap/observers.h"
#include "core/check.h"
#include "core/options.h"
#include "core/slots.h"
#include "core/world.h"
#include "heap/leaks.h"
#include "heap/objects.h"
#include "heap/stacks.h"
#include "hooks.h"

// These are the sanitizers' own numbers.
#define MOST_HOOKS 5
#define DEFAULT_FILL 0xbe
#define DEFAULT_FILL_SIZE 4096

// Until the options are read, every allocation is observed.
int __cup_heap_observers = 1, __cup_realloc_always_moves;

static struct hooks {
  malloc_hook *on_malloc;
  free_hook *on_free;
} hooks[MOST_HOOKS];
static int hook_count, keeps_stacks;
static size_t fill_size;

static void no_malloc_hook(const volatile void *object, size_t size) { (void)object, (void)size; }
static void no_free_hook(const volatile void *object) { (void)object; }
static int no_ignore_free_hook(const volatile void *object) { return (void)object, 0; }
__attribute__((weak, alias("no_malloc_hook"))) malloc_hook __sanitizer_malloc_hook;
__attribute__((weak, alias("no_free_hook"))) free_hook __sanitizer_free_hook;
__attribute__((weak, alias("no_ignore_free_hook"))) int
__sanitizer_ignore_free_hook(const volatile void *);

// The optimiser takes a weak alias and its target for one function, unless the address is hidden.
static int is_replaced(const void *linked, const void *ours) {
  __asm__("" : "+r"(linked));
  return linked != ours;
}

void __cup_begin_observing(void) {
  const struct options *options = &__cup_options;
  if (options->max_malloc_fill_size != NOT_GIVEN)
    fill_size = options->max_malloc_fill_size;
  else if (options->malloc_fill_byte != NOT_GIVEN)
    fill_size = DEFAULT_FILL_SIZE;
  keeps_stacks = options->leak_pattern_count && !__cup_leak_checks_are_off();
  if (keeps_stacks) __cup_begin_suppressions();
  __cup_realloc_always_moves |= fill_size || is_replaced(__sanitizer_malloc_hook, no_malloc_hook) ||
                                is_replaced(__sanitizer_free_hook, no_free_hook) ||
                                is_replaced(__sanitizer_ignore_free_hook, no_ignore_free_hook);
  if (!STATE->history && !options->under_driver) __cup_begin_early_stacks();
  if (!STATE->history && !keeps_stacks && !__cup_realloc_always_moves) __cup_heap_observers--;
}

int __cup_install_hooks(malloc_hook *on_malloc, free_hook *on_free) {
  if (!on_malloc || !on_free || hook_count == MOST_HOOKS) return 0;
  hooks[hook_count] = (struct hooks){on_malloc, on_free};
  __cup_realloc_always_moves = 1;
  __sync_fetch_and_add(&__cup_heap_observers, 1);
  return __sync_add_and_fetch(&hook_count, 1);
}

int __cup_allows_size(size_t size) {
  if (__cup_fails_allocation && __cup_fails_allocation(size, (uint64_t)__builtin_frame_address(0)))
    return 0;
  long most = __cup_options.max_allocation_size_mb;
  if (most <= 0 || size <= (size_t)most << 20) return 1;
  if (__cup_options.allocator_may_return_null != 1)
    __cup_violation(0, 0, size, CUP_OUT_OF_MEMORY, 0, 0);
  return 0;
}

void __cup_observe_allocation(void *object, size_t size, int is_cleared, uint64_t frame) {
  if (cup_is_enriched((uint64_t)object)) {
    struct cup_entry *entry = cup_entry_of((uint64_t)object);
    __cup_record_heap_stack(entry, ALLOCATED, frame);
    if (keeps_stacks) __cup_keep_allocation_stack(entry, frame);
    if (record_of(this_thread())->leak_checks_disabled) entry->flags |= FLAG_LEAK_IGNORED;
  }
  if (fill_size && !is_cleared) {
    long byte = __cup_options.malloc_fill_byte;
    __builtin_memset(real_address(object), byte == NOT_GIVEN ? DEFAULT_FILL : byte,
                     size < fill_size ? size : fill_size);
  }
  __sanitizer_malloc_hook(object, size);
  for (int i = 0; i < hook_count; i++) hooks[i].on_malloc(object, size);
}

int __cup_observe_free(void *object, enum cup_allocator allocator, uint64_t frame) {
  if (__sanitizer_ignore_free_hook(object)) return 0;
  __sanitizer_free_hook(object);
  for (int i = 0; i < hook_count; i++) hooks[i].on_free(object);
  // A free that is about to be reported must leave the object's history as it is.
  const struct cup_entry *entry = cup_entry_of((uint64_t)object);
  if (entry->start != (uint64_t)object || !is_allocated(entry)) return 1;
  if (entry->allocator != allocator && __cup_options.alloc_dealloc_mismatch) return 1;
  __cup_record_heap_stack(entry, FREED, frame);
  if (entry->flags & FLAG_FIBER_STACK) __cup_end_fibers_in(entry->start);
  return 1;
}
