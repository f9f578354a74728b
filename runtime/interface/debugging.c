// AddressSanitizer's functions that describe addresses, stacks and the report being made.
#include "core/check.h"
#include "core/modules.h"
#include "core/slots.h"
#include "core/strings.h"
#include "fault/frames.h"
#include "fault/report.h"
#include "fault/symbolize.h"
#include "heap/stacks.h"
#include "x86_64/context.h"
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define WEAK __attribute__((weak))
// Stores a result through one of the program's pointers, unless that is null.
#define GIVE(pointer, value)                                                                       \
  do {                                                                                             \
    if (pointer) *(__typeof__(pointer))checked(pointer, sizeof *(pointer), CUP_WRITE) = (value);   \
  } while (0)

// Returns the entry of a pointer's object, live or dead, if its slot has not been reused.
static struct cup_entry *object_of(const void *pointer) {
  struct cup_entry *entry = cup_entry_of((uint64_t)pointer);
  return cup_is_enriched((uint64_t)pointer) && same_id((uint64_t)pointer, entry->start) ? entry
                                                                                        : NULL;
}

WEAK const char *__asan_locate_address(void *pointer, char *name, size_t name_size, void **start,
                                       size_t *size) {
  static const char *const regions[] = {"heap-invalid", "heap", "stack", "global", "mmap"};
  const struct cup_entry *entry = object_of(pointer);
  int is_named = entry && (entry->region == CUP_STACK || entry->region == CUP_GLOBAL);
  const char *label = is_named && entry->origin ? (const char *)(uint64_t)entry->origin : "";
  if (name && name_size) snprintf(name, name_size, "%.*s", (int)strcspn(label, "@"), label);
  GIVE(start, entry ? (void *)entry->start : NULL);
  GIVE(size, entry ? cup_size(entry) : 0);
  return regions[entry ? entry->region : CUP_NO_REGION];
}

WEAK void __asan_describe_address(void *pointer) {
  char name[64];
  void *start;
  size_t size;
  const char *region = __asan_locate_address(pointer, name, sizeof name, &start, &size);
  if (!start) return (void)dprintf(2, "cup: %p belongs to no known object\n", pointer);
  dprintf(2, "cup: %p is at offset %ld of a %s%zu-byte %s object%s%s\n", pointer,
          (long)((uint64_t)pointer - (uint64_t)start),
          names_live_object((uint64_t)pointer) ? "" : "dead ", size, region, *name ? " " : "",
          name);
}

static size_t give_stack(void *pointer, enum heap_event event, void **trace, size_t capacity,
                         int *thread) {
  const struct cup_entry *entry = object_of(pointer);
  if (!entry || entry->region != CUP_HEAP) return 0;
  struct heap_stack stack;
  __cup_heap_stack((uint64_t)pointer, entry, event, &stack);
  size_t given = 0;
  for (; given < stack.count && given < capacity; given++)
    GIVE(trace + given, (void *)(stack.return_addresses[given] - 1));
  GIVE(thread, 0);
  return given;
}

WEAK size_t __asan_get_alloc_stack(void *pointer, void **trace, size_t capacity, int *thread) {
  return give_stack(pointer, ALLOCATED, trace, capacity, thread);
}

WEAK size_t __asan_get_free_stack(void *pointer, void **trace, size_t capacity, int *thread) {
  return give_stack(pointer, FREED, trace, capacity, thread);
}

WEAK int __asan_update_allocation_context(void *pointer) {
  struct cup_entry *entry = object_of(pointer);
  if (!entry || entry->region != CUP_HEAP || !cup_is_live(entry)) return 0;
  struct cup_poison *poison = cup_poison_of(entry, entry->end);
  entry->origin = CALLER;
  if (poison) poison->origin = entry->origin;
  __cup_record_heap_stack(entry, ALLOCATED, (uint64_t)__builtin_frame_address(0));
  return 1;
}

WEAK void __sanitizer_print_stack_trace(void) {
  struct symbolizer *symbolizer = __cup_open_symbolizer();
  if (!symbolizer) return;
  uint64_t frames[PRINTED_FRAMES], frame = (uint64_t)__builtin_frame_address(0);
  __cup_add_stack(symbolizer, "", frames,
                  __cup_walk_through_signals(frame, frames, PRINTED_FRAMES));
  __cup_demangle_text(&symbolizer->text);
  RAW(SYS_write, 2, symbolizer->text.bytes, symbolizer->text.length);
  __cup_close_symbolizer(symbolizer);
}

// The result is a list of strings that ends with an empty one.
static void give_address(const void *address, char *text, size_t size) {
  if (!size) return;
  memset(text, 0, size);
  snprintf(text, size - 1, "%p", address);
}

WEAK void __sanitizer_symbolize_pc(void *pc, const char *format, char *text, size_t size) {
  give_address(pc, text, size);
  struct symbolizer *symbolizer = size > 2 ? __cup_open_symbolizer() : NULL;
  if (!symbolizer) return;
  // The argument is a return address. Each inlined frame gets a string, innermost first.
  __cup_name_code((uint64_t)pc - 1, &symbolizer->names);
  char *next = checked(text, size, CUP_WRITE), *end = next + size - 2;
  memset(text, 0, size);
  for (size_t depth = symbolizer->names.count; depth-- && next < end; next++) {
    symbolizer->text.length = 0;
    __cup_add_frame(symbolizer, stripped_text(format), (uint64_t)pc - 1, depth);
    __cup_demangle_text(&symbolizer->text);
    for (size_t i = 0; i < symbolizer->text.length && next < end; i++)
      *next++ = symbolizer->text.bytes[i];
  }
  __cup_close_symbolizer(symbolizer);
}

WEAK void __sanitizer_symbolize_global(void *pointer, const char *format, char *text, size_t size) {
  (void)format;
  const struct cup_entry *entry = object_of(pointer);
  give_address(pointer, text, size);
  if (size > 1 && entry && entry->region == CUP_GLOBAL) {
    memset(text, 0, size);
    __asan_locate_address(pointer, text, size - 1, NULL, NULL);
  }
}

// The program has a fixed address, so an offset in it is the address itself.
WEAK int __sanitizer_get_module_and_offset_for_pc(void *pc, char *path, size_t size,
                                                  void **offset) {
  const struct module *module = __cup_module_at((uint64_t)pc);
  if (!module) return 0;
  if (path && size && module->number) {
    snprintf(path, size, "%s", (const char *)module->record.path);
  } else if (path && size) {
    ssize_t length = readlink("/proc/self/exe", path, size - 1);
    GIVE(path + (length < 0 ? 0 : length), 0);
  }
  GIVE(offset, (char *)pc - module->base);
  return 1;
}

static void print_heap_summary(void) {
  size_t objects = 0, bytes = 0;
  for (const struct cup_entry *entry = FIRST_ENTRY; entry < __cup_table_end(); entry++) {
    if (!cup_is_live(entry) || entry->region != CUP_HEAP || entry->size_class == NOT_ALLOCATED)
      continue;
    objects++;
    bytes += cup_size(entry);
  }
  dprintf(2, "cup: the heap holds %zu bytes in %zu objects\n", bytes, objects);
}

WEAK void __asan_print_accumulated_stats(void) { print_heap_summary(); }

WEAK void __sanitizer_print_memory_profile(size_t top_percent, size_t most_contexts) {
  (void)top_percent, (void)most_contexts;
  print_heap_summary();
}

WEAK void __asan_report_error(void *pc, void *frame, void *stack, void *pointer, int is_write,
                              size_t size) {
  (void)pc, (void)frame, (void)stack;
  __cup_violation((uint64_t)pointer, (uint64_t)pointer, size, is_write ? CUP_WRITE : CUP_READ, 0,
                  0);
}

static void *reported_register(int number) {
  const ucontext_t *context = __cup_report.context;
  return context ? (void *)saved_register(context, number) : NULL;
}

WEAK int __asan_report_present(void) { return __cup_report.kind != NULL; }
WEAK void *__asan_get_report_pc(void) { return reported_register(PROGRAM_COUNTER); }
WEAK void *__asan_get_report_bp(void) { return reported_register(FRAME_POINTER); }
WEAK void *__asan_get_report_sp(void) { return reported_register(STACK_POINTER); }
WEAK void *__asan_get_report_address(void) { return (void *)__cup_report.violation.pointer; }
WEAK size_t __asan_get_report_access_size(void) { return __cup_report.violation.size; }

WEAK int __asan_get_report_access_type(void) {
  enum cup_reason reason = __cup_report.violation.reason;
  return reason == CUP_WRITE || reason == CUP_FIELD_WRITE;
}

WEAK const char *__asan_get_report_description(void) {
  return __cup_report.kind ? __cup_report.kind : "";
}

WEAK int __sanitizer_acquire_crash_state(void) {
  static int acquired;
  return !__atomic_exchange_n(&acquired, 1, __ATOMIC_RELAXED);
}

// There is no shadow that a program could compute with, and no fake stack.
WEAK void __asan_get_shadow_mapping(size_t *scale, size_t *offset) {
  GIVE(scale, 0);
  GIVE(offset, 0);
}

WEAK void *__asan_get_current_fake_stack(void) { return NULL; }

WEAK void *__asan_addr_is_in_fake_stack(void *fake_stack, void *pointer, void **begin, void **end) {
  (void)fake_stack, (void)pointer, (void)begin, (void)end;
  return NULL;
}
