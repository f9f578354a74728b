// What the executor's files share. They are compiled without the pass, so any pointer that comes
// from libc goes through cup_strip before it is dereferenced.
#pragma once
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "core/system.h"
#include "cup.h"
#include "hooks.h"
#include "protocol.h"
#include <stdbool.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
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
static inline uint64_t cup_mix(uint64_t hash, uint64_t value) {
  hash = (hash ^ value) * 0x9e3779b97f4a7c15ULL;
  return hash ^ hash >> 32;
}

// Maps shared memory without recording the mapping: the target must hold no capability for it, and
// a leak search has no need to look through it. Returns a negative errno on failure.
static inline long cup_map_shared(void *address, size_t size, long flags, long file) {
  return RAW(SYS_mmap, address, size, PROT_READ | PROT_WRITE, MAP_SHARED | flags, file, 0);
}

// start.c
bool __cup_has_harness(void);
// Like __cup_give_up, with the reason in errno.
_Noreturn void __cup_call_failed(const char *what);

// server.c: returns only in a child that is to run `main`, once the input is in `input_path`.
void __cup_serve(const char *input_path);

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

// harness.c
int __cup_call_harness(const uint8_t *data, size_t size);
_Noreturn void __cup_run_batches(void);

// replay.c
_Noreturn void __cup_replay_files(int argc, char **argv);

// coverage.c. Each of the three in the middle also zeroes the counters.
void __cup_share_counters(void);
void __cup_collect_coverage(struct cup_slot *slot);
bool __cup_failure_reached_new_edge(void);
void __cup_discard_coverage(void);
// The start of the function with coverage that holds `pc`, or 0 if `pc` is in libc or the runtime.
uint64_t __cup_covered_function(uint64_t pc);

// tracing.c. The target's code reads the first variable and adds to the second; see
// instrument/coverage. Its tracing bodies call with this convention.
#define CUP_REPORT __attribute__((preserve_most))
extern uint8_t __cup_tracing; // the tracing bits of the mode, while an input runs
extern uint64_t __cup_work;
void __cup_begin_input(void);
void __cup_add_find(uint16_t kind, uint32_t id);

// comparisons.c
void __cup_clear_comparisons(void);
void __cup_log_comparison(const void *site, struct cup_comparison *comparison);

// goals.c
CUP_REPORT void __cup_measure_operands(const void *site, uint64_t left, uint64_t right);
void __cup_measure_strings(const void *site, const struct cup_comparison *comparison);

// custom.c
void __cup_describe_target(void);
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
