// A runner's way back to its snapshot, after an exit or a known crash.
#include "restore.h"
#include "core/modules.h"
#include "core/table.h"
#include "kernel/view.h"
#include "x86_64/checkpoint.h"
#include "x86_64/context.h"
#include <sched.h>
#include <sys/prctl.h>

#define LASTING_BYTES (32UL << 20)
#define STACK_BYTES (64UL << 10)

// A page that one input has written is looked at after every later one, so a runner is replaced
// once that has taken far longer than a new snapshot would. It is also replaced after about a
// second's work, because its processor time is the one thing that cannot be set back.
#define MOST_IDLE_PAGES 500000
#define MOST_COST 500000000
// Both limits grow by as much again for this many pages in the snapshot.
#define PAGES_PER_LIFETIME 2048

enum ending { EXITED, FAILED, NOT_BEGUN };

static char *lasting_begin, *lasting_next;
static struct {
  struct checkpoint checkpoint;
  char *stack_top;
  uint64_t idle_pages, cost; // since the snapshot
  uint64_t spent;            // by the batch so far
  enum ending ending;
  int status;
} *runner;
static unsigned module_count;
static bool had_huge_pages;

void *__cup_take_lasting(size_t size) {
  void *memory = lasting_next;
  lasting_next += align_up(size, 64);
  if (lasting_next > lasting_begin + LASTING_BYTES) __cup_give_up("out of lasting memory");
  return memory;
}

// The inaccessible pages on both sides stop a runaway write, and keep the kernel from merging this
// mapping with another.
static bool map_lasting_memory(void) {
  long address = RAW(SYS_mmap, 0, LASTING_BYTES + 2 * PAGE, PROT_NONE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
  if (failed(address)) return false;
  lasting_begin = lasting_next = (char *)address + PAGE;
  return !failed(RAW(SYS_mprotect, lasting_begin, LASTING_BYTES, PROT_READ | PROT_WRITE));
}

static void release_snapshot(void) {
  __cup_filters = NULL;
  __cup_close_kept_descriptors();
  __cup_close_snapshot();
  if (had_huge_pages) RAW(SYS_prctl, PR_SET_THP_DISABLE, 0);
}

void __cup_abandon_snapshot(int reason) {
  if (!__cup_filters) return;
  __cup_filters = NULL;
  __cup_restore_state->reason = reason;
  __cup_make_files_real();
  release_snapshot();
}

void __cup_drop_snapshot(void) {
  if (__cup_filters) __cup_restore_state->has_snapshot = false;
  __cup_abandon_snapshot(NO_REASON);
}

static void before_clone(int flags) {
  __cup_abandon_snapshot(flags & CLONE_THREAD ? CUP_FOR_THREAD : CUP_FOR_PROCESS);
}

static const struct filters filters = {__cup_filter_call, before_clone, __cup_journal_map_pages,
                                       __cup_journal_unmap_pages, __cup_journal_resize_pages};

static void count_spent(void) {
  runner->spent = 0;
  for (uint32_t i = 0; i < cup_cursor(); i++) runner->spent += __cup_shared->slots[i].cost;
}

static _Noreturn void continue_as_new_runner(void) {
  while (cup_cursor() >= __cup_shared->header.count) {
    RAW(SYS_kill, RAW(SYS_getpid), SIGSTOP);
    runner->spent = 0;
  }
  resume_at(&runner->checkpoint);
}

static void refuse(int reason) {
  __cup_restore_state->reason = reason;
  __cup_restore_state->is_impossible = true;
  release_snapshot();
}

static _Noreturn void copy_memory(void) {
  __cup_filters = &filters;
  uint64_t begin = (uint64_t)lasting_begin;
  if (__cup_take_snapshot((struct address_range){begin, begin + LASTING_BYTES}))
    __cup_restore_state->has_snapshot = true;
  else
    refuse(CUP_FOR_SIZE);
  resume_at(&runner->checkpoint);
}

// Returns why there can be no snapshot, or NO_REASON.
static int prepare(void) {
  if (__cup_thread_count > 1) return CUP_FOR_THREAD;
  if (!map_lasting_memory()) return CUP_FOR_SIZE;
  // The stack comes first, so that it overflows into the inaccessible page.
  char *stack = __cup_take_lasting(STACK_BYTES);
  runner = __cup_take_lasting(sizeof *runner);
  runner->stack_top = stack + STACK_BYTES;
  // The kernel makes huge pages without a page fault, and one write would dirty 512 pages.
  had_huge_pages = !RAW(SYS_prctl, PR_GET_THP_DISABLE);
  if (had_huge_pages) RAW(SYS_prctl, PR_SET_THP_DISABLE, 1);
  __cup_begin_descriptor_journal();
  __cup_begin_signal_journal();
  if (!__cup_begin_mapping_journal()) return CUP_FOR_SIZE;
  if (!__cup_open_snapshot()) return CUP_FOR_SYSTEM;
  if (!__cup_is_persistent() && !__cup_prepare_virtual_files()) return CUP_FOR_SYSTEM;
  module_count = __cup_ready_modules;
  count_spent();
  return NO_REASON;
}

void __cup_set_restore_point(void) {
  // Copying a large process must not count against the first input's time.
  cup_set_phase(CUP_INITIALIZING);
  int obstacle = prepare();
  if (obstacle == NO_REASON)
    set_checkpoint(copy_memory, runner->stack_top, &runner->checkpoint);
  else
    refuse(obstacle);
  cup_set_phase(CUP_RUNNING);
  if (!__cup_filters || __cup_has_harness()) return;
  struct cup_input input = cup_input_of(&__cup_shared->slots[cup_cursor()]);
  if (__cup_is_persistent())
    __cup_write_input(input.data, input.size);
  else
    __cup_begin_virtual_files(input);
}

// Undoes all but the changes to memory. Returns why that is not possible, or NO_REASON.
static int undo_journals(void) {
  if (__cup_ready_modules != module_count) return CUP_FOR_LIBRARY;
  if (!__cup_undo_descriptors()) return CUP_FOR_DESCRIPTOR;
  if (!__cup_undo_signals()) return CUP_FOR_SIGNAL;
  return __cup_undo_mappings() && __cup_can_restore_memory() ? NO_REASON : CUP_FOR_MAPPING;
}

// Does what the server would do about the end of this runner.
static void settle_input(void) {
  struct cup_header *header = &__cup_shared->header;
  struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  if (runner->ending == NOT_BEGUN) return;
  if (runner->ending == FAILED && __cup_finished_inputs && __cup_ran_out_of_memory())
    return __cup_forget_ending();
  if (runner->ending == FAILED)
    __cup_settle_failure(CUP_KNOWN_CRASH_COST);
  else
    __cup_settle_exit(runner->status, CUP_RESTORE_COST);
  runner->cost += slot->cost;
  runner->spent += slot->cost;
  if (!__cup_is_persistent() && header->budget && runner->spent >= header->budget)
    header->count = cup_cursor() + 1;
  cup_advance();
}

static bool is_worn_out(void) {
  uint64_t lifetimes = 1 + __cup_restore_state->copied_pages / PAGES_PER_LIFETIME;
  return runner->idle_pages > lifetimes * MOST_IDLE_PAGES || runner->cost > lifetimes * MOST_COST;
}

static _Noreturn void go_back(void) {
  int obstacle = undo_journals();
  if (obstacle != NO_REASON) {
    __cup_restore_state->reason = obstacle;
    cup_exit_now(runner->status);
  }
  settle_input();
  __cup_count_restore();
  if (is_worn_out()) __cup_retire();
  runner->idle_pages += __cup_restore_memory();
  continue_as_new_runner();
}

static void end_input(enum ending ending, int status) {
  if (!cup_is_sealed() || cup_cursor() >= __cup_shared->header.count) return;
  runner->ending = ending;
  runner->status = status;
  call_on_stack(go_back, runner->stack_top);
}

void __cup_restore_after_exit(int status) { end_input(EXITED, (uint8_t)status); }

void __cup_start_afresh(void) {
  cup_set_phase(CUP_RETIRED);
  if (__cup_filters) end_input(NOT_BEGUN, 0);
  __cup_retire();
}

// A check stops an access before it is made. A fault elsewhere may be the end of a run of writes by
// unchecked code, which can have reached anything.
static bool leaves_process_sound(const struct cup_fault *fault) {
  int number = fault->info->si_signo;
  uint64_t pc = saved_register(fault->context, PROGRAM_COUNTER);
  if (pc >= STATE->trap_begin && pc < STATE->trap_end) return true;
  if (number != SIGSEGV && number != SIGBUS) return true;
  return fault->info->si_code != SI_KERNEL && (__cup_same_text(fault->kind, "null-dereference") ||
                                               __cup_same_text(fault->kind, "stack-overflow"));
}

void __cup_restore_after_fault(const struct cup_fault *fault, uint32_t signature) {
  if (!__cup_filters || !__cup_is_known_signature(signature)) return;
  if (leaves_process_sound(fault))
    end_input(FAILED, 1);
  else
    __cup_restore_state->reason = CUP_FOR_FAULT;
}
