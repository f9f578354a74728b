// Decides the kind of a fault inside the target. driver/triage/decode does the same from a log, and
// tests/triage/crashes.test.ts checks that the two agree.
#include "core/check.h"
#include "core/thread.h"
#include "fault/report.h"
#include "x86_64/context.h"

#define NEAR_NULL (64UL << 10)
#define NEAR_OBJECT 4096UL
#define NEAR_STACK_POINTER (64UL << 10)

static const char *const overflow_kinds[] = {
    [CUP_HEAP] = "heap-buffer-overflow",
    [CUP_STACK] = "stack-buffer-overflow",
    [CUP_GLOBAL] = "global-buffer-overflow",
    [CUP_MMAP] = "mmap-buffer-overflow",
};

static const char *const dangling_kinds[] = {
    [CUP_FREED] = "heap-use-after-free",
    [CUP_RETURNED] = "stack-use-after-return",
    [CUP_OUT_OF_SCOPE] = "stack-use-after-scope",
};

static const char *const overlap_kinds[] = {
    [CUP_MEMCPY] = "memcpy-param-overlap",   [CUP_STRCPY] = "strcpy-param-overlap",
    [CUP_STRNCPY] = "strncpy-param-overlap", [CUP_STRCAT] = "strcat-param-overlap",
    [CUP_STRNCAT] = "strncat-param-overlap", [CUP_WMEMCPY] = "wmemcpy-param-overlap",
    [CUP_WCSCPY] = "wcscpy-param-overlap",   [CUP_WCSNCPY] = "wcsncpy-param-overlap",
    [CUP_WCSCAT] = "wcscat-param-overlap",   [CUP_WCSNCAT] = "wcsncat-param-overlap",
};

static const char *const request_kinds[] = {
    [CUP_TOO_BIG] = "allocation-size-too-big",
    [CUP_CALLOC_OVERFLOW] = "calloc-overflow",
    [CUP_REALLOCARRAY_OVERFLOW] = "reallocarray-overflow",
    [CUP_BAD_MEMALIGN] = "invalid-allocation-alignment",
    [CUP_BAD_ALIGNED_ALLOC] = "invalid-aligned-alloc-alignment",
    [CUP_BAD_POSIX_MEMALIGN] = "invalid-posix-memalign-alignment",
};

static int is_near_null(uint64_t address) { return address + NEAR_NULL < 2 * NEAR_NULL; }

// Returns the newest ended entry with the root's ID that holds the root, or else the newest that
// the pointer is near.
static const struct cup_entry *former_entry(uint64_t root, uint64_t pointer) {
  const struct cup_entry *ring = (const struct cup_entry *)STATE->former, *near = NULL;
  uint64_t count = STATE->former_count;
  for (uint64_t age = 1; age <= count && age <= CUP_FORMER_ENTRIES; age++) {
    const struct cup_entry *entry = &ring[(count - age) % CUP_FORMER_ENTRIES];
    if (!same_id(root, entry->start)) continue;
    if (root - entry->start <= cup_size(entry)) return entry;
    if (!near && pointer - entry->start + NEAR_OBJECT <= cup_size(entry) + 2 * NEAR_OBJECT)
      near = entry;
  }
  return near;
}

// Whether a generation other than the entry's comes from arithmetic rather than from age.
static int has_strayed(uint64_t root, const struct cup_entry *entry) {
  uint32_t generation = cup_generation(root), offset = root;
  if (generation < CUP_FIRST_GENERATION || generation > CUP_LAST_GENERATION) return 1;
  if (offset < CUP_OFFSET_BIAS || offset >= 3 * CUP_OFFSET_BIAS) return 1;
  return entry->region != CUP_STACK && !(entry->flags & CUP_FLAG_WRAPPED) &&
         generation > cup_generation(entry->start);
}

static const struct cup_entry *object_of(uint64_t root, uint64_t pointer) {
  const struct cup_entry *entry = cup_entry_of(root), *former;
  if (same_id(root, entry->start)) return entry;
  if ((former = former_entry(root, pointer))) return former;
  return has_strayed(root, entry) ? entry : NULL;
}

// An access that lies inside a live object can only have failed because of poison.
static const char *poison_kind(const struct violation *violation, const struct cup_entry *object) {
  const struct cup_poison *poison = cup_poison_of(object, object->end);
  size_t extent = __cup_extent_at(object->start, violation->pointer);
  if (!poison || !extent || violation->size > extent) return NULL;
  return poison->kind == CUP_CONTAINER_POISON ? "container-overflow" : "use-after-poison";
}

static const char *access_kind(const struct violation *violation, const struct cup_entry *slot,
                               const struct cup_entry *object) {
  if (!object) return dangling_kinds[slot->region == CUP_STACK ? CUP_RETURNED : CUP_FREED];
  if (!cup_is_live(object)) return dangling_kinds[death_of(object)];
  const char *poisoned = poison_kind(violation, object);
  return poisoned ? poisoned : overflow_kinds[object->region];
}

static const char *free_kind(uint64_t pointer, const struct cup_entry *slot,
                             const struct cup_entry *object) {
  if (!object) return slot->start && slot->region != CUP_STACK ? "double-free" : "bad-free";
  int again = object->region == CUP_HEAP && !cup_is_live(object) && object->start == pointer;
  return again ? "double-free" : "bad-free";
}

struct verdict __cup_classify_violation(const struct violation *violation) {
  const struct cup_entry *slot = cup_entry_of(violation->root);
  const struct cup_entry *object =
      slot->start ? object_of(violation->root, violation->pointer) : NULL;
  switch (violation->reason) {
  case CUP_FREE:
    return (struct verdict){free_kind(violation->pointer, slot, object), object};
  case CUP_MISMATCH:
    return (struct verdict){"alloc-dealloc-mismatch", object};
  case CUP_TYPE_MISMATCH:
    return (struct verdict){"new-delete-type-mismatch", object};
  case CUP_OVERLAP:
    return (struct verdict){overlap_kinds[violation->detail_size], object};
  case CUP_BAD_REQUEST:
    return (struct verdict){request_kinds[violation->detail_size], NULL};
  case CUP_FIELD_READ:
  case CUP_FIELD_WRITE:
    return (struct verdict){"intra-object-overflow", object};
  case CUP_LEAK:
    return (struct verdict){"memory-leak", object};
  case CUP_UNINITIALIZED:
    return (struct verdict){"use-of-uninitialized-value", NULL};
  case CUP_EXIT:
    return (struct verdict){"unexpected-exit", NULL};
  case CUP_INPUT_WRITE:
    return (struct verdict){"overwrites-const-input", NULL};
  case CUP_OUT_OF_MEMORY:
    return (struct verdict){"out-of-memory", NULL};
  case CUP_CONTAINER:
    return (struct verdict){"container-overflow", NULL};
  default:
    if ((int64_t)violation->size < 0) return (struct verdict){"negative-size-param", object};
    if (slot->start) return (struct verdict){access_kind(violation, slot, object), object};
    return (struct verdict){is_near_null(violation->pointer) ? "null-dereference" : "wild-access",
                            NULL};
  }
}

const char *__cup_classify_signal(const siginfo_t *info, const ucontext_t *context) {
  uint64_t address = (uint64_t)info->si_addr,
           stack_pointer = saved_register(context, STACK_POINTER);
  switch (info->si_signo) {
  case SIGABRT:
    return "abort";
  case SIGFPE:
    return "arithmetic-error";
  case SIGILL:
  case SIGTRAP:
    return "illegal-instruction";
  default:
    if (info->si_code <= 0 || info->si_code == SI_KERNEL) return "wild-access";
    if (is_near_null(address)) return "null-dereference";
    // A jump into the stack, or an access above its top, does not mean that the stack ran out.
    if (address == saved_register(context, PROGRAM_COUNTER)) return "wild-access";
    if (stack_pointer < THREAD->stack_end && address >= THREAD->stack_end) return "wild-access";
    int in_frame = address >= stack_pointer && address < saved_register(context, FRAME_POINTER) &&
                   address < THREAD->stack_end;
    if (in_frame || address - stack_pointer + NEAR_STACK_POINTER < 2 * NEAR_STACK_POINTER)
      return "stack-overflow";
    return "wild-access";
  }
}
