#include "fault/frames.h"
#include "core/thread.h"
#include "hooks.h"
#include "x86_64/context.h"
#include "x86_64/translated.h"
#include <errno.h>

// This probes the address with an invalid sigprocmask call. The kernel reads the new mask before it
// rejects the operation, so EFAULT means that the address is unreadable.
int __cup_is_readable(uint64_t address) {
  return address >= PAGE && RAW(SYS_rt_sigprocmask, -1, address & -8, 0, 8) != -EFAULT;
}

// `*page` is the latest page that was found readable. Most frames share a page with the one before.
static int probe_once(uint64_t address, uint64_t *page) {
  if (address / PAGE != *page && !__cup_is_readable(address)) return 0;
  *page = address / PAGE;
  return 1;
}

size_t __cup_walk_frames(uint64_t frame, uint64_t *addresses, size_t capacity) {
  // Between here and the end of the stack that we run on, no system call is needed.
  uint64_t here = (uint64_t)__builtin_frame_address(0), end = THREAD->stack_end;
  if (end - here > NEAR_STACK_END) end = here;
  size_t count = 0;
  uint64_t page = UINT64_MAX;
  while (count < capacity && frame % 8 == 0 &&
         ((frame >= here && frame <= end - 16) ||
          (probe_once(frame, &page) && probe_once(frame + 8, &page)))) {
    const uint64_t *words = (const uint64_t *)frame;
    if (!words[1]) break;
    addresses[count++] = words[1];
    frame = words[0];
  }
  return count;
}

size_t __cup_walk_through_signals(uint64_t frame, uint64_t *addresses, size_t capacity) {
  void __restore_rt(void);
  size_t count = __cup_walk_frames(frame, addresses, capacity);
  for (size_t i = 0; i < count; i++, frame = *(const uint64_t *)frame) {
    // The kernel puts the context just above the handler's return address.
    const ucontext_t *context = (const ucontext_t *)(frame + 16);
    if (addresses[i] == (uint64_t)__restore_rt)
      addresses[i] = __cup_original_address(saved_register(context, PROGRAM_COUNTER)) + 1;
  }
  return count;
}

size_t __cup_fault_frames(const ucontext_t *context, uint64_t *frames, size_t capacity) {
  if (!capacity) return 0;
  frames[0] = __cup_original_address(saved_register(context, PROGRAM_COUNTER));
  return 1 + __cup_walk_frames(saved_register(context, FRAME_POINTER), frames + 1, capacity - 1);
}
