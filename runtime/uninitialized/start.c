// What must be in place before any instrumented code runs, which includes the rest of the runtime.
#include "uninitialized/notes.h"
#include "uninitialized/origins.h"
#include <errno.h>

// This is more than libc's record of a thread takes.
#define THREAD_RECORD_BYTES PAGE

__asm__(TRACKING_NOTE_TEXT);

static _Noreturn void give_up(void) {
  static const char message[] =
      "cup: cannot map the shadow of -fsanitize=memory, which takes 112 TiB of address space; lift "
      "`ulimit -v`, and set vm.overcommit_memory to 0 or 1\n";
  RAW(SYS_write, 2, message, sizeof message - 1);
  for (;;) RAW(SYS_exit_group, 2);
}

// With an unusual limit on the stack, the kernel's own pages lie in this range, and are left out.
static void reserve(uint64_t begin, uint64_t end, int protection) {
  long result = RAW(SYS_mmap, begin, end - begin, protection,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1);
  if (result == (long)begin) return;
  if (result != -EEXIST) give_up();
  if (end - begin == PAGE) return;
  uint64_t middle = (begin + end) / 2 & -PAGE;
  reserve(begin, middle, protection);
  reserve(middle, end, protection);
}

// The gaps are reserved too, so that the kernel places new mappings only where they have a shadow.
static void map_shadow(void) {
  uint64_t high = (uint64_t)shadow_of(HIGH_BEGIN), low = (uint64_t)shadow_of(0);
  uint64_t high_end = high + ORIGIN_DISTANCE + (HIGH_END - HIGH_BEGIN);
  uint64_t low_end = low + ORIGIN_DISTANCE + LOW_END;
  reserve(LOW_END, high, PROT_NONE);
  reserve(high, high_end, PROT_READ | PROT_WRITE);
  reserve(high_end, low, PROT_NONE);
  reserve(low, low_end, PROT_READ | PROT_WRITE);
  reserve(low_end, HIGH_BEGIN, PROT_NONE);
  RAW(SYS_madvise, LOW_END, HIGH_BEGIN - LOW_END, MADV_DONTDUMP);
  RAW(SYS_madvise, LOW_END, HIGH_BEGIN - LOW_END, MADV_NOHUGEPAGE);
}

// Every instrumented function uses thread-locals. These serve until libc has set up its own.
static void lend_thread_locals(void) {
  enum { SET_FS = 0x1002 };
  size_t size = 0;
  FOR_EACH_SEGMENT(segment) {
    if (segment->p_type == PT_TLS) size = align_up(segment->p_memsz + segment->p_align, PAGE);
  }
  long memory = RAW(SYS_mmap, 0, size + THREAD_RECORD_BYTES, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (failed(memory)) give_up();
  uint64_t *self = (uint64_t *)(memory + size);
  *self = (uint64_t)self;
  RAW(SYS_arch_prctl, SET_FS, self);
}

// The entry point, in x86_64/entry.c, calls this.
void __cup_begin_tracking(void) {
  map_shadow();
  lend_thread_locals();
  __cup_begin_origins();
}

// Each instrumented object has a constructor that calls this, by which the link knows it.
void __msan_init(void) {}
