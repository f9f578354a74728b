// The pointer format and the tables behind it: what the pass, the runtime, the tracer and triage
// agree on. instrument/layout.ts repeats the numbers, and tests/layout.test.ts holds the two
// together.
//
//   63 | 62 ........ 38 | 37 ...... 32 | 31 ......... 0
//    1 |      slot      |  generation  |  offset field
//      |         capability ID         |
#pragma once
#include <stdint.h>

#define CUP_ENRICHED (1ULL << 63)
#define CUP_ID_SHIFT 32
#define CUP_SLOT_SHIFT 38

// Generations 0 and 63 are never issued, so one carry or borrow stays in the object's own slot.
#define CUP_GENERATION_MASK 63
#define CUP_FIRST_GENERATION 1
#define CUP_LAST_GENERATION 62

// Slots from here up would give pointers from 0xff00..., canonical under five-level paging.
#define CUP_SLOT_LIMIT ((1U << 25) - (1U << 18))

// An object's offset field starts at CUP_OFFSET_BIAS plus the low 30 bits of its address: alignment
// is kept, and a pointer may stray 1 GiB either way without changing its ID. An object over
// CUP_BIASED_SIZE_LIMIT keeps only 12 bits and has no bias; one over CUP_SIZE_LIMIT stays plain.
#define CUP_OFFSET_BIAS 0x40000000ULL
#define CUP_BIASED_SIZE_LIMIT 0x7fffffffULL
#define CUP_SIZE_LIMIT 0xffffefffULL

// The table is indexed by the top 26 bits of any pointer. Its first CUP_PLAIN_ENTRIES entries span
// user space, so plain pointers pass the same check; entries never issued are zero and pass
// nothing.
#define CUP_TABLE_ADDRESS 0x60000000ULL
#define CUP_TABLE_ENTRIES (1ULL << 26)
#define CUP_PLAIN_ENTRIES 512

enum cup_region { CUP_NO_REGION, CUP_HEAP, CUP_STACK, CUP_GLOBAL, CUP_MMAP };

// Why an entry is dead. It replaces the high half of `end`, which then lies below every enriched
// pointer, while the low halves of `start` and `end` still give the size.
enum cup_death { CUP_FREED = 1, CUP_RETURNED, CUP_OUT_OF_SCOPE };

// A counted array is one from new[] whose entry starts after the cookie that holds its length.
enum cup_allocator { CUP_MALLOC, CUP_NEW, CUP_NEW_ARRAY, CUP_COUNTED_ARRAY };
// Above this many bits, an allocator's byte has the logarithm of the alignment given to new, or 0.
#define CUP_ALLOCATOR_BITS 2

struct cup_entry {
  uint64_t start; // enriched pointer to the first byte; 0 if the slot is unused
  uint64_t end;   // enriched pointer past the last byte, or see enum cup_death
  uint64_t delta; // real address minus enriched pointer, while live
  // Heap and mmap: the return address of the allocating call. Stack and global: the address of
  // the C string "name@scope", where the scope, if there is one, is the function or the file that
  // declares the variable. Targets are linked below 2 GiB.
  uint32_t origin;
  uint8_t region;    // enum cup_region
  uint8_t allocator; // enum cup_allocator
  uint8_t size_class;
  uint8_t flags;
};

// The slot has been through all its generations, so any of them may be a stale pointer's.
#define CUP_FLAG_WRAPPED 1
// Set only during a leak search.
#define CUP_FLAG_MARKED 2
// The slot has a struct cup_poison. On a stack slot the flag outlives the object.
#define CUP_FLAG_POISONED 128

enum cup_poison_kind { CUP_NOT_POISONED, CUP_USER_POISON, CUP_CONTAINER_POISON };

// What a poisoned object's entry has no room for; see core/poison.h.
struct __attribute__((aligned(32))) cup_poison {
  uint64_t start;       // as in the entry
  uint32_t size;        // the object's real size
  uint32_t origin;      // as in the entry
  uint32_t shadow_size; // `size` if the shadow describes the object; else 0
  uint32_t kind;        // the enum cup_poison_kind of the latest poisoning
};

// A failed check ends in the trap (x86_64/trap.h). Its arguments are the pointer, its root (the
// pointer that the entry was looked up from), the access size, the reason, and two details.
enum cup_reason {
  CUP_READ,
  CUP_WRITE,
  CUP_FREE,          // not the start of a live heap object
  CUP_MISMATCH,      // detail: the enum cup_allocator whose deallocator was called
  CUP_FIELD_READ,    // details: a pointer to the array field that the access leaves, and its size
  CUP_FIELD_WRITE,   // as above
  CUP_LEAK,          // the pointer is the start of an unreachable heap object
  CUP_OUT_OF_MEMORY, // no pointer; size: the request that passed the memory limit
  CUP_CONTAINER,     // a C++ container's own check: no pointer; detail: its message's address
  CUP_EXIT,          // of a harness during an input: no pointer; detail: the status
  CUP_INPUT_WRITE, // by a harness: no pointer; size: the input's; detail: the first changed offset
  CUP_TYPE_MISMATCH, // size: the one given to delete, or 0; detail: the allocator's byte for it
  CUP_OVERLAP,       // the pointer is written to; details: the source, and the enum cup_copier
  CUP_BAD_REQUEST,   // no pointer; details: the count or the alignment, and the enum cup_request
  CUP_UNINITIALIZED, // no pointer; details: the address of a struct cup_use, and its origin's key
};

enum cup_copier {
  CUP_MEMCPY,
  CUP_STRCPY,
  CUP_STRNCPY,
  CUP_STRCAT,
  CUP_STRNCAT,
  CUP_WMEMCPY,
  CUP_WCSCPY,
  CUP_WCSNCPY,
  CUP_WCSCAT,
  CUP_WCSNCAT,
};

// Why the allocator cannot serve a request.
enum cup_request {
  CUP_TOO_BIG,
  CUP_CALLOC_OVERFLOW,
  CUP_REALLOCARRAY_OVERFLOW,
  CUP_BAD_MEMALIGN,
  CUP_BAD_ALIGNED_ALLOC,
  CUP_BAD_POSIX_MEMALIGN,
};

// With CUP_HISTORY=1 in the environment, a freed heap slot rests for a million frees, and its
// stacks are kept: return addresses, innermost first, ended by 0 when there are fewer.
#define CUP_HISTORY_FRAMES 16
struct cup_history {
  uint32_t allocated[CUP_HISTORY_FRAMES];
  uint32_t freed[CUP_HISTORY_FRAMES];
};

// Where the unwritten bytes came from, in the second build (runtime/uninitialized).
enum cup_origin_kind {
  CUP_UNKNOWN_ORIGIN,
  CUP_HEAP_ORIGIN,
  CUP_VARIABLE_ORIGIN,
  CUP_POISON_ORIGIN
};
struct cup_origin {
  uint32_t kind;
  uint32_t name; // of a variable: a C string in which "name@function" ends at the first dot
  uint32_t frames[CUP_HISTORY_FRAMES]; // as in a history; a variable has its declaration alone
};

enum cup_use_kind {
  CUP_USE_IN_CODE,      // a branch, an address, a divisor or a size
  CUP_USE_AS_ARGUMENT,  // of a system call
  CUP_USE_IN_BUFFER,    // that a system call reads
  CUP_USE_IN_ASSERTION, // __msan_check_mem_is_initialized
};
struct cup_use {
  uint32_t kind;
  uint32_t call, argument; // the system call's number, and which of its arguments, from 0
  uint64_t offset;         // of the first unwritten byte in the buffer
  struct cup_origin origin;
};

// Stack slots are reused at once, so under CUP_HISTORY=1 each dead entry is first copied to a ring.
#define CUP_FORMER_ENTRIES 65536

// A shared library that the program has loaded. It was linked for address 0.
#define CUP_MODULE_ID_BYTES 20
struct cup_module {
  uint64_t next; // the struct cup_module that was loaded next; or 0
  uint64_t begin, end;
  uint64_t path;                   // a C string
  uint8_t id[CUP_MODULE_ID_BYTES]; // its build ID
};

// At a fixed address, so that the tracer needs no symbols.
#define CUP_STATE_ADDRESS (CUP_TABLE_ADDRESS - 4096)
#define CUP_STATE_MAGIC 0x0001657461747343ULL // "Cstate", layout version 1
struct cup_state {
  uint64_t magic;
  uint64_t trap_begin, trap_end; // the trap's code
  uint64_t history;              // struct cup_history[CUP_SLOT_LIMIT], by slot; or 0
  uint64_t former;               // struct cup_entry[CUP_FORMER_ENTRIES]; or 0
  uint64_t former_count;         // ever written; the next goes to count % CUP_FORMER_ENTRIES
  uint64_t abort_message;        // a C string that says why the program aborts; or 0
  uint64_t poison;               // struct cup_poison[CUP_SLOT_LIMIT], by slot; or 0
  uint64_t modules;              // the first struct cup_module; or 0
  uint64_t translations;         // the first struct translation_link (x86_64/translation.h); or 0
  uint64_t assist, dispatch;     // the routines that translated assembly calls
};

static inline int cup_is_enriched(uint64_t pointer) { return pointer >> 63; }
static inline uint32_t cup_id(uint64_t pointer) {
  return (pointer & ~CUP_ENRICHED) >> CUP_ID_SHIFT;
}
static inline uint32_t cup_slot(uint64_t pointer) {
  return (pointer & ~CUP_ENRICHED) >> CUP_SLOT_SHIFT;
}
static inline uint32_t cup_generation(uint64_t pointer) {
  return cup_id(pointer) & CUP_GENERATION_MASK;
}
static inline struct cup_entry *cup_entry_of(uint64_t pointer) {
  // In this form the table's address becomes a displacement, and takes no register.
  char *offset = (char *)((pointer >> CUP_SLOT_SHIFT) * sizeof(struct cup_entry));
  return (struct cup_entry *)(offset + CUP_TABLE_ADDRESS);
}
static inline enum cup_allocator cup_form_of(unsigned allocator) {
  return (enum cup_allocator)(allocator & ((1 << CUP_ALLOCATOR_BITS) - 1));
}
// Returns 0 for the default alignment.
static inline uint64_t cup_alignment_of(unsigned allocator) {
  return (1ULL << (allocator >> CUP_ALLOCATOR_BITS)) & ~1ULL;
}
static inline int cup_is_live(const struct cup_entry *entry) { return entry->end >> 63; }

// Whether a flagged slot's record is about this entry, whose `end` the caller has read. The code
// that begins and ends locals knows nothing of poison, and simply writes their full `end` again.
static inline int cup_poison_applies(const struct cup_poison *poison, const struct cup_entry *entry,
                                     uint64_t end) {
  return poison->start == entry->start && poison->origin == entry->origin &&
         (entry->region != CUP_STACK || (uint32_t)(end - entry->start) < poison->size);
}
static inline struct cup_poison *cup_poison_of(const struct cup_entry *entry, uint64_t end) {
  if (!(entry->flags & CUP_FLAG_POISONED)) return 0;
  struct cup_poison *poison =
      (struct cup_poison *)((struct cup_state *)CUP_STATE_ADDRESS)->poison + cup_slot(entry->start);
  return cup_poison_applies(poison, entry, end) ? poison : 0;
}
static inline uint32_t cup_size(const struct cup_entry *entry) {
  uint64_t end = __atomic_load_n(&entry->end, __ATOMIC_ACQUIRE);
  const struct cup_poison *poison = cup_poison_of(entry, end);
  return poison ? poison->size : end - entry->start;
}
