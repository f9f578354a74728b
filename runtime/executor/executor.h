// What the executor's files share. They are compiled without the pass, so any pointer that comes
// from libc goes through cup_strip before it is dereferenced.
#pragma once
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "core/check.h"
#include "core/system.h"
#include "core/thread.h"
#include "cup.h"
#include "hooks.h"
#include "protocol.h"
#include <stdbool.h>

typedef int cup_harness(const uint8_t *data, size_t size);
cup_harness LLVMFuzzerTestOneInput;
__attribute__((weak)) int LLVMFuzzerInitialize(int *argc, char ***argv);

// This is null unless the driver started this process.
extern struct cup_shared *__cup_shared;

static inline uint32_t cup_cursor(void) {
  return __atomic_load_n(&__cup_shared->header.cursor, __ATOMIC_RELAXED);
}
static inline void cup_advance(void) {
  __atomic_store_n(&__cup_shared->header.cursor, cup_cursor() + 1, __ATOMIC_RELEASE);
}
static inline bool cup_is_sealed(void) {
  return __atomic_load_n(&__cup_shared->header.seal, __ATOMIC_RELAXED) == CUP_SEAL;
}
static inline uint32_t cup_phase(void) {
  return __atomic_load_n(&__cup_shared->header.phase, __ATOMIC_ACQUIRE);
}
static inline void cup_set_phase(uint32_t phase) {
  __atomic_store_n(&__cup_shared->header.phase, phase, __ATOMIC_RELEASE);
}
static inline uint64_t cup_mix(uint64_t hash, uint64_t value) {
  hash = (hash ^ value) * 0x9e3779b97f4a7c15ULL;
  return hash ^ hash >> 32;
}

// Maps shared memory without recording the mapping: the target must hold no capability for it, and
// a leak search has no need to look through it. Returns a negative errno on failure.
static inline long cup_map_shared(void *address, size_t size, long flags, long file) {
  return RAW(SYS_mmap, address, size, PROT_READ | PROT_WRITE, MAP_SHARED | flags, file, 0);
}

// Unlike _exit, this is never taken for an exit of the harness.
static inline _Noreturn void cup_exit_now(int status) {
  for (;;) RAW(SYS_exit_group, status);
}

struct cup_input {
  const uint8_t *data;
  size_t size;
};

static inline struct cup_input cup_input_of(const struct cup_slot *slot) {
  return (struct cup_input){__cup_shared->data + slot->offset, slot->size};
}

// start.c
extern const char *__cup_input_path; // null unless the driver started this process
extern char **__cup_arguments;       // as the program got them
bool __cup_has_harness(void);
bool __cup_is_persistent(void); // a harness, or a `main` program that loops over its inputs
// Marks the end of the initialisation. Under the driver, it returns only in a runner.
void __cup_reach_fork_point(void);
_Noreturn void __cup_run_harness(int *argc, char ***argv, cup_harness *harness);
// Like __cup_give_up, with the reason in errno.
_Noreturn void __cup_call_failed(const char *what);

// server.c
// Returns only in a runner, which starts in this phase.
void __cup_serve(uint32_t phase);
void __cup_end_initialization(void);
bool __cup_uses_terminal(void);
// Returns zeroed memory that the server and all its runners share.
void *__cup_share_with_runners(size_t size);
// A runner that explores the set-up may become the server, and then returns in a runner of its own.
// It must otherwise decline.
bool __cup_can_take_over(void);
void __cup_take_over(void);
void __cup_decline_take_over(void);
// These deal with the input at the cursor, which has ended its runner. `cost` is that of the
// ending.
void __cup_settle_exit(int status, uint32_t cost);
void __cup_settle_failure(uint32_t cost);
void __cup_forget_ending(void); // so that it can be run again
bool __cup_ran_out_of_memory(void);

// restore_policy.c, for the server. restore.h describes restoring.
void __cup_prepare_restoring(void);
// Returns whether the next runner is to take a snapshot.
bool __cup_plan_snapshot(uint32_t first_phase, bool is_second_try);
bool __cup_runner_has_snapshot(void);
void __cup_count_batch(void);
void __cup_count_ending(const struct cup_failure *failure); // which is null after an exit
// restore_policy.c and restore.c, for a runner
void __cup_set_restore_point(void); // returns again after each restore
void __cup_drop_snapshot(void);
void __cup_drop_idle_snapshot(void);
// Leaves the input at the cursor to a restored runner, or else to a new one.
_Noreturn void __cup_start_afresh(void);
// This returns if the process has to end.
void __cup_restore_after_fault(const struct cup_fault *fault, uint32_t signature);

// set_up.c, for the server
// Quicker set-up is not worth avoiding, and cannot be told from a busy machine.
#define CUP_SLOW_SET_UP_MS 150
void __cup_prepare_set_up(void);
bool __cup_explores_set_up(void);
uint64_t __cup_set_up_allowance(void); // in milliseconds, on top of the time limit
// Notes how a runner paused or ended. Returns true if an input that hung deserves more time.
bool __cup_review_set_up(bool hung);
// set_up.c, for a runner: at its start, before an input, after the input, and after its slot.
void __cup_expect_set_up(void);
void __cup_time_set_up(void);
bool __cup_must_repeat_input(void);
bool __cup_keep_set_up(void); // true in a new runner that has the set-up already

// reaper.c
void __cup_start_reaper(void);  // returns only in the server
int __cup_fork_dependent(void); // as fork, of a child that dies with its parent
bool __cup_has_children(void);

// watchdog.c
enum cup_ending {
  CUP_PAUSED,
  CUP_EXITED,
  CUP_KILLED,
  CUP_HUNG,
  CUP_SEEMED_HUNG,
  CUP_OVER_MEMORY_LIMIT,
  CUP_CANCELLED,
};
// Waits until the child pauses or ends. An impatient wait also ends at an input that is merely
// much slower than all before it. `*code` gets the signal after CUP_KILLED, and the status after
// CUP_EXITED.
enum cup_ending __cup_watch(int child, bool impatient, int *code);

// runner.c
void __cup_begin_inputs(void);
struct cup_slot *__cup_take_slot(void); // waits for a batch if need be
void __cup_check_runner(void);          // after an input; ends a process that must not go on
void __cup_leave_slot(const struct cup_slot *slot, bool is_last);
_Noreturn void __cup_retire(void); // between two inputs

// harness.c
extern cup_harness *__cup_harness;
void __cup_adopt_harness(bool detects_exit);                 // in each process that calls it
uint8_t *__cup_copy_input(const uint8_t *data, size_t size); // on the heap, with exact bounds
int __cup_call_harness(const uint8_t *data, size_t size);

// batches.c
_Noreturn void __cup_run_batches(void);

// loop.c: returns false when there are no more inputs. A limit of 0 is none.
bool __cup_next_iteration(unsigned inputs_per_process);

// input.c
extern void (*__cup_on_input)(struct cup_input); // sees each new input
void __cup_take_inputs_from_memory(void);        // after which a loop's inputs are not written out
void __cup_write_input(const uint8_t *data, size_t size);
void __cup_open_standard_input(void);
void __cup_deliver_input(const struct cup_slot *slot); // in a loop
void __cup_set_input(struct cup_input input);
void __cup_set_replayed_input(void);
struct cup_input __cup_replayed_input(void);
struct cup_input __cup_current_input(void);

// replay.c
void __cup_begin_replay(const char *progress_path);
void __cup_time_replayed_input(void);
// Reads a file to its end and closes it. The memory is mapped, and not on the heap.
struct cup_input __cup_read_input(int file, const char *name);
// Gives the next of the inputs that a crash needs before its own.
bool __cup_next_in_sequence(struct cup_input *input);
_Noreturn void __cup_replay_files(int argc, char **argv);
_Noreturn void __cup_leave(int status);

// hand_off.c
_Noreturn void __cup_hand_off(int argc, char **argv);

// coverage.c. Each of the three in the middle also zeroes the counters.
void __cup_share_counters(void);
void __cup_collect_coverage(struct cup_slot *slot);
bool __cup_failure_reached_new_edge(void);
void __cup_discard_coverage(void);
void __cup_reset_coverage(void);  // discards it, and what the functions below have asked for
void __cup_forget_coverage(void); // of all inputs so far
// These hold until the end of the input.
void __cup_suspend_coverage(void);
void __cup_resume_coverage(void);
void __cup_reject_input(void);
// The start of the function with coverage that holds `pc`, or 0 if `pc` is in libc or the runtime.
uint64_t __cup_covered_function(uint64_t pc);
bool __cup_is_covered(uint64_t pc); // whether there is such a function

// tracing.c. The target's code reads the first variable and adds to the second; see
// instrument/coverage. Its tracing bodies call with this convention.
#define CUP_REPORT __attribute__((preserve_most))
extern uint8_t __cup_tracing; // the tracing bits of the mode, while an input runs
extern uint64_t __cup_work;
void __cup_begin_input(void);
void __cup_end_input(struct cup_slot *slot);
void __cup_use_tracing_bodies(void);
void __cup_add_find(uint16_t kind, uint32_t id);

// comparisons.c
void __cup_clear_comparisons(void);
void __cup_log_comparison(const void *site, struct cup_comparison *comparison);

// goals.c
CUP_REPORT void __cup_measure_operands(const void *site, uint64_t left, uint64_t right);
void __cup_measure_strings(const void *site, const struct cup_comparison *comparison);

// custom.c
void __cup_describe_target(void);
void __cup_add_literals(const uint8_t *begin, const uint8_t *end);
void __cup_make_input(struct cup_slot *slot);

// mutate.c
void __cup_seed_mutations(uint64_t seed);

// signature.c
#define CUP_HANG_SIGNAL SIGXCPU
extern bool __cup_is_runner; // false again in any process that the target forks
extern uint32_t __cup_finished_inputs;
void __cup_become_runner(void);
// Returns the record, for more to be added; or null if no input is running.
struct cup_failure *__cup_record_failure(const char *kind, uint64_t hash);
// Does the same for a failure with this stack, of which the signature takes in the top.
#define CUP_SIGNATURE_FRAMES 24
struct cup_failure *__cup_record_failure_at(const char *kind, uint64_t hash, const uint64_t *frames,
                                            size_t count);
// The file that says which uses of uninitialised memory a replay passes over: see uses.c.
extern const char *__cup_passed_uses_path;
