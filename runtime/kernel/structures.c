// Structures that hold pointers. The kernel must see real addresses in them, and the program must
// find its own pointers there afterwards.
#include "fault/frames.h"
#include "kernel/syscall.h"
#include <errno.h>
#include <net/if.h>
#include <net/route.h>

// The kernel rejects a larger structure of these layouts.
#define LARGEST_STRUCTURE PAGE
// This much is searched for pointers in a structure of unknown size, and at most in any other.
#define USUAL_SEARCH 128
#define LONGEST_SEARCH (16UL << 10)

typedef uint64_t __attribute__((aligned(1), may_alias)) word;

// A pointer at `offset`. If it is COUNTED, an integer of `count_size` bytes at `count_offset` says
// how many elements of `size` bytes it points to. A list ends with the kind VALUE.
struct member {
  uint8_t offset, kind, reason, size, count_offset, count_size;
};
#define UNCHECKED(offset) {offset, FIXED, CUP_READ, 0, 0, 0}
#define MOST_MEMBERS 7

static const struct member layouts[LAYOUTS][MOST_MEMBERS] = {
    [VECTOR_TO_READ] = {{0, COUNTED, CUP_READ, 1, 8, LONG}},
    [VECTOR_TO_WRITE] = {{0, COUNTED, CUP_WRITE, 1, 8, LONG}},
    [FILTER] = {{8, COUNTED, CUP_READ, SOCK_FILTER, 0, sizeof(short)}},
    [INTERFACE_LIST] = {{offsetof(struct ifconf, ifc_buf), COUNTED, CUP_WRITE, 1, 0, INT}},
    [INTERFACE_DATA] = {{offsetof(struct ifreq, ifr_data), FIXED, CUP_WRITE, INT, 0, 0}},
    [ROUTE] = {{offsetof(struct rtentry, rt_dev), TEXT, CUP_READ, 0, 0, 0}},
    // These are pidfd, child_tid, parent_tid, stack, tls and set_tid. Flags say which are used.
    [CLONE_ARGUMENTS] = {UNCHECKED(8), UNCHECKED(16), UNCHECKED(24), UNCHECKED(40), UNCHECKED(56),
                         UNCHECKED(64)},
    [ATTRIBUTE_TO_SET] = {{0, COUNTED, CUP_READ, 1, 8, INT}},
    [ATTRIBUTE_TO_GET] = {{0, COUNTED, CUP_WRITE, 1, 8, INT}},
    [RING_WAIT] = {{0, FIXED, CUP_READ, SIGSET_T, 0, 0}, {16, FIXED, CUP_READ, TIMESPEC, 0, 0}},
};

static uint64_t translate_member(const struct member *member, const char *structure) {
  void *pointer = (void *)*(word *)(structure + member->offset);
  if (member->kind == TEXT) return (uint64_t)__cup_kernel_text(pointer);
  long count = member->kind == FIXED;
  __builtin_memcpy(&count, structure + member->count_offset, member->count_size);
  if (member->count_size == INT && (int)count < 0) count = 0;
  size_t length = count * member->size;
  return length ? (uint64_t)kernel_buffer(pointer, length, member->reason)
                : stripped((uint64_t)pointer);
}

#define FOR_EACH_MEMBER(member, argument, size)                                                    \
  for (const struct member *member = layouts[(argument)->layout];                                  \
       member->kind != VALUE && member->offset + sizeof(word) <= (size); member++)

static long perform_with_copy(struct call *call, int index, const struct argument *argument,
                              size_t size) {
  if (!size || size > LARGEST_STRUCTURE) return __cup_perform(call);
  char *structure = kernel_buffer((void *)call->arguments[index], size, argument->reason);
  _Alignas(uint64_t) char copy[size + sizeof(word)];
  __builtin_memcpy(copy, structure, size);
  FOR_EACH_MEMBER(member, argument, size) {
    *(word *)(copy + member->offset) = translate_member(member, copy);
  }
  call->arguments[index] = (long)copy;
  long result = __cup_perform(call);
  if (argument->reason != CUP_WRITE || failed(result)) return result;
  FOR_EACH_MEMBER(member, argument, size) {
    *(word *)(copy + member->offset) = *(word *)(structure + member->offset);
  }
  __builtin_memcpy(structure, copy, size);
  return result;
}

// The kernel may keep the address of such a structure, or read on past the size that we know. So
// its pointers are stripped where they are, for the time of the call.
static long perform_stripped(struct call *call, word *words, size_t count) {
  uint64_t given[count + 1], plain[count + 1];
  for (size_t i = 0; i < count; i++) {
    plain[i] = stripped(given[i] = words[i]);
    if (plain[i] != given[i]) words[i] = plain[i];
  }
  long result = __cup_perform(call);
  for (size_t i = 0; i < count; i++)
    if (plain[i] != given[i] && words[i] == plain[i]) words[i] = given[i];
  return result;
}

static int holds_pointer(const word *words, size_t count) {
  while (count--)
    if (names_live_object(words[count])) return 1;
  return 0;
}

// This has the kernel add zero to the word, which it cannot do in read-only memory.
static int is_writable(word *place) {
  enum { FUTEX_WAKE_OP_PRIVATE = 133, ADD_ZERO = 1 << 28 };
  uint64_t aligned = (uint64_t)place & -INT;
  return !failed(RAW(SYS_futex, aligned, FUTEX_WAKE_OP_PRIVATE, 0, 0, aligned, ADD_ZERO));
}

// A structure of unknown layout may hold a pointer that must come back as it is. So it is first
// given as it is, and is stripped only if the kernel answers that it cannot follow a pointer.
static long perform_searched(struct call *call, int index, const struct argument *argument,
                             size_t size) {
  void *pointer = (void *)call->arguments[index];
  if (argument->layout == UNKNOWN_LAYOUT) {
    long result = __cup_perform(call);
    if (result != -EFAULT) return result;
    if (argument->kind == FIXED && size < 2 * sizeof(word)) size = USUAL_SEARCH;
  }
  if (size > room_at(pointer)) size = room_at(pointer);
  size_t count = (size < LONGEST_SEARCH ? size : LONGEST_SEARCH) / sizeof(word);
  word *words = real_address(pointer);
  if (count && is_writable(words) && holds_pointer(words, count))
    return perform_stripped(call, words, count);
  return argument->layout == UNKNOWN_LAYOUT ? -EFAULT : __cup_perform(call);
}

long __cup_perform_described(struct call *call) {
  struct argument arguments[6];
  __cup_describe_call(call, arguments);
  for (int i = 0; i < 6; i++) {
    const struct argument *argument = &arguments[i];
    uint64_t pointer = call->arguments[i];
    if (!argument->layout) continue;
    int is_searched = argument->layout == UNKNOWN_LAYOUT || argument->layout == ADDRESSES;
    if (!cup_entry_of(pointer)->start && (is_searched || !__cup_is_readable(pointer))) break;
    size_t size = __cup_argument_length(argument, call->arguments, i);
    return (is_searched ? perform_searched : perform_with_copy)(call, i, argument, size);
  }
  return __cup_perform(call);
}
