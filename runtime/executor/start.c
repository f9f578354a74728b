// Decides what a fuzzing build does when it starts: serve the driver, replay files, or run `main`.
// docs/harnesses.md describes the entry points.
#include "allocations.h"
#include "annex.h"
#include "executor.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

// A target needs only one entry point, and these weak ones let it link without the others.
static int no_harness(const uint8_t *data, size_t size) {
  (void)data, (void)size;
  __cup_give_up("this program defines neither LLVMFuzzerTestOneInput nor main");
}
static int no_main(void) { return no_harness(NULL, 0); }
__attribute__((weak, alias("no_harness"))) int LLVMFuzzerTestOneInput(const uint8_t *, size_t);
__attribute__((weak, alias("no_main"))) int main(void);

// The linker defines the first under -fsanitize=fuzzer-no-link. Each of the others is in a file
// that is linked only if the target calls into it.
extern const char __cup_prefers_main __attribute__((weak));
extern const char __cup_calls_driver __attribute__((weak));
extern const char __cup_has_loop __attribute__((weak));
extern const char __cup_defers_fork __attribute__((weak));

static const volatile struct cup_marker marker = {
    .text = CUP_MARKER,
    .version = CUP_PROTOCOL_VERSION,
    .harness = LLVMFuzzerTestOneInput,
    .no_harness = no_harness,
    .extension = CUP_MARKER_EXTENSION,
    .main = main,
    .no_main = no_main,
    .prefers_main = &__cup_prefers_main,
    .calls_driver = &__cup_calls_driver,
    .has_loop = &__cup_has_loop,
};

const char *__cup_input_path;
char **__cup_arguments;
static bool must_fork_at_main, has_passed_fork_point;

static bool has_main(void) { return marker.main != marker.no_main; }
static bool calls_driver(void) { return marker.calls_driver && has_main(); }

// findEntryPoint, in driver/target/target.ts, draws the same conclusion from the marker.
bool __cup_has_harness(void) {
  if (calls_driver()) return true;
  return marker.harness != marker.no_harness && !(marker.prefers_main && has_main());
}

bool __cup_is_persistent(void) { return __cup_has_harness() || marker.has_loop; }

void __cup_call_failed(const char *what) {
  dprintf(STDERR_FILENO, "cup: %s: %m\n", what);
  cup_exit_now(2);
}

// A fuzzing build that the target itself starts must not see the variable.
static const char *take_variable(const char *name) {
  const char *value = getenv(name);
  if (value) unsetenv(name);
  return value;
}

// The harness may change its arguments, so the original ones are kept apart from the heap.
static void keep_arguments(int argc, char **argv) {
  __cup_arguments = __cup_reserve((argc + 1) * sizeof *argv);
  memcpy(__cup_arguments, argv, argc * sizeof *argv);
}

static void before_constructors(int argc, char **argv) {
  keep_arguments(argc, argv);
  __cup_begin_replay(take_variable("CUP_PROGRESS"));
  __cup_input_path = take_variable("CUP_SERVE");
  __cup_passed_uses_path = take_variable("CUP_PASSED_USES");
  const char *record = take_variable("CUP_ALLOCATION_RECORD");
  const char *number = take_variable("CUP_FAIL_ALLOCATION");
  if (!__cup_input_path) return __cup_choose_replayed_allocation(record, number);
  __cup_map_annex();
  uint32_t point = 0;
  pread(CUP_SHARED_FD, &point, sizeof point, offsetof(struct cup_shared, header.fork_point));
  must_fork_at_main = point == CUP_FORK_AT_MAIN;
  if (point == CUP_FORK_AT_START) __cup_serve(CUP_INITIALIZING);
}
__attribute__((used, section(".preinit_array"))) static void (*const early)(int, char **) =
    before_constructors;

static void propose_fork_point(uint32_t point) {
  off_t offset = offsetof(struct cup_shared, header.next_fork_point);
  if (pwrite(CUP_SHARED_FD, &point, sizeof point, offset) != sizeof point)
    __cup_call_failed("cannot write to the memory shared with the driver");
}

// A fork would lose the other threads, so each runner has to start its own.
static _Noreturn void ask_to_fork_at_start(void) {
  propose_fork_point(CUP_FORK_AT_START);
  shutdown(CUP_CONTROL_FD, SHUT_RDWR);
  kill(-getpid(), SIGKILL);
  cup_exit_now(0);
}

void __cup_reach_fork_point(void) {
  if (has_passed_fork_point) return;
  has_passed_fork_point = true;
  if (!__cup_input_path) {
    __cup_time_replayed_input();
    if (!__cup_is_persistent()) __cup_begin_allocations();
    return;
  }
  if (!__cup_shared) {
    if (__cup_thread_count > 1) ask_to_fork_at_start();
    propose_fork_point(0);
    __cup_serve(CUP_RUNNING);
  } else if (__cup_shared->header.detect_leaks) {
    __cup_ignore_current_leaks();
  }
  __cup_end_initialization();
}

void __cup_run_harness(int *argc, char ***argv, cup_harness *harness) {
  if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(argc, argv);
  __cup_harness = harness;
  if (!__cup_input_path) __cup_replay_files(*(int *)cup_strip(argc), *(char ***)cup_strip(argv));
  __cup_reach_fork_point();
  __cup_run_batches();
}

// AFL++'s and honggfuzz's entry points let `main` say where its set-up ends.
static void defer_fork_point(void) {
  if (!__cup_input_path || __cup_shared) return;
  // If `main` ends without getting there, the driver tries again.
  propose_fork_point(CUP_FORK_AT_MAIN);
  __cup_write_input(NULL, 0);
}

void __cup_before_main(int *argc, char ***argv) {
  const char *limit = getenv("CUP_MEMORY_LIMIT_MB");
  if (limit) __cup_limit_heap(strtoull(limit, NULL, 10) << 20);

  if (calls_driver()) return;
  if (__cup_has_harness()) __cup_run_harness(argc, argv, LLVMFuzzerTestOneInput);
  bool marks_fork_point = marker.has_loop || &__cup_defers_fork;
  if (marks_fork_point) __cup_use_tracing_bodies();
  if (marks_fork_point && !must_fork_at_main)
    defer_fork_point();
  else
    __cup_reach_fork_point();
}
