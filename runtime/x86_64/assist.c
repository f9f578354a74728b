// Decides the accesses that translated assembly cannot decide with its own two comparisons.
#include "fault/signals.h"
#include "fault/unchecked.h"
#include "x86_64/translation.h"

#define DIRECTION_FLAG 0x400

// The stack as __cup_assist in translated.c has it.
struct assist_stack {
  uint64_t flags, frame_pointer, return_address;
  struct assist_request request;
  struct borrowing_frame frame;
};

static uint64_t entry_offset(uint64_t pointer) {
  return (uint64_t)cup_entry_of(pointer) - CUP_TABLE_ADDRESS;
}

static int is_plain(uint64_t pointer) { return pointer >> CUP_SLOT_SHIFT < CUP_PLAIN_ENTRIES; }

// Leaves the access in the request if it is refused.
static int permits(struct assist_request *request, uint64_t pointer, uint64_t size) {
  if (is_plain(pointer) || permits_assembly(pointer, size, request->writes)) return 1;
  request->pointer = pointer;
  request->size = size;
  return 0;
}

static uint64_t active_lanes(const struct assist_request *request) {
  return request->word & -1UL >> (64 - request->lanes);
}

static int permits_masked(struct assist_request *request) {
  uint64_t lanes = active_lanes(request), size = request->size;
  if (!lanes) return 1;
  uint64_t first = __builtin_ctzl(lanes), span = 64 - __builtin_clzl(lanes) - first;
  if (span * size <= clean_room_at((void *)(request->pointer + first * size))) return 1;
  for (; lanes; lanes &= lanes - 1)
    if (!permits(request, request->pointer + __builtin_ctzl(lanes) * size, size)) return 0;
  return 1;
}

// No gather loads less than four bytes a lane, so tables of bytes are read with wider ones. Only a
// lane's first byte must therefore be valid, unless it is written.
static int permits_gathered(struct assist_request *request, const struct borrowing_frame *frame) {
  for (uint64_t lanes = active_lanes(request); lanes; lanes &= lanes - 1) {
    int lane = __builtin_ctzl(lanes);
    uint64_t index =
        request->has_wide_indexes ? frame->indexes.wide[lane] : frame->indexes.narrow[lane];
    uint64_t pointer = request->pointer + (index << request->scale_shift);
    int is_lenient = !request->writes && __cup_options.allow_aligned_overreads;
    if (!(is_lenient && room_at((void *)pointer)) && !permits(request, pointer, request->size))
      return 0;
  }
  return 1;
}

// The instruction may stop early, so only its first element must be valid. It comes back for more.
static int permits_repeated(struct assist_request *request, int is_backwards) {
  uint64_t pointer = request->pointer, size = request->size;
  if (is_plain(pointer)) return 1;
  if (!permits(request, pointer, size)) return 0;
  uint64_t count = clean_room_at((void *)pointer) / size;
  if (count && is_backwards) count = (pointer - cup_entry_of(pointer)->start) / size + 1;
  if (count < request->word) request->word = count ? count : 1;
  return 1;
}

static int permits_request(struct assist_stack *stack) {
  struct assist_request *request = &stack->request;
  switch (request->form) {
  case WHOLE_ACCESS:
    return permits(request, request->pointer, request->size);
  case MASKED_ACCESS:
    return permits_masked(request);
  case GATHERED_ACCESS:
    return permits_gathered(request, &stack->frame);
  case REPEATED_ACCESS:
    return permits_repeated(request, stack->flags & DIRECTION_FLAG);
  case PACKED_ACCESS:;
    uint64_t size = __builtin_popcountl(active_lanes(request)) * request->size;
    return !size || permits(request, request->pointer, size);
  default:
    return permits(request, request->pointer, 0);
  }
}

// This is a function of its own, because it has to save every register.
static RESUMABLE __attribute__((noinline)) void answer_slowly(struct assist_stack *stack) {
  struct assist_request *request = &stack->request;
  if (permits_request(stack)) {
    request->pointer = entry_offset(request->pointer);
    return;
  }
  request->is_refused = 1;
  // The refusal is a fault, which must reach the handler.
  uint64_t fault = signal_bit(SIGSEGV);
  RAW(SYS_rt_sigprocmask, SIG_UNBLOCK, &fault, 0, sizeof fault);
}

// Most requests come from a register that has moved on to another object, or from an over-read.
RESUMABLE void __cup_answer_request(char *return_address) {
  struct assist_stack *stack =
      (void *)(return_address - offsetof(struct assist_stack, return_address));
  struct assist_request *request = &stack->request;
  uint64_t pointer = request->pointer, size = request->size;
  if (request->form == WHOLE_ACCESS && (size <= clean_room_at((void *)pointer) ||
                                        (!request->writes && is_aligned_overread(pointer, size))))
    request->pointer = entry_offset(pointer);
  else
    answer_slowly(stack);
}
