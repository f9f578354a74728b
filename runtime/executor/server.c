// The fork server: takes batches from the driver, and gets each one run to its end by as many
// children as that takes. The child of a harness, or of a program that loops over its inputs,
// lasts until it fails; any other runs one input. A child with a snapshot outlasts both: see
// restore.h.
#include "executor.h"
#include "kernel/view.h"
#include "terminal/terminal.h"
#include "x86_64/step.h"
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_KNOWN_HANGS 256
// A runner that may take over keeps the socket here, away from the descriptors that a target uses.
#define SPARE_CONTROL_FD 200

struct cup_shared *__cup_shared;

static pid_t child;       // 0 when there is none
static bool child_is_new; // it has finished no input yet
static sigset_t original_mask;
static uint32_t known_hangs[MAX_KNOWN_HANGS];
static unsigned known_hang_count;
static struct terminal terminal;
static bool forgets_coverage; // so that each batch reports all its features, and not only new ones
static int control = CUP_CONTROL_FD; // -1 in a runner that cannot take over
static ino_t control_inode;
static uint32_t first_phase; // of each runner
static int first_errno;      // of each runner, whatever calls of the server have failed

static ino_t inode_of(int file) {
  struct stat status;
  return fstat(file, &status) ? 0 : status.st_ino;
}

void *__cup_share_with_runners(size_t size) {
  long address = cup_map_shared(NULL, size, MAP_ANONYMOUS, -1);
  if (address < 0) __cup_give_up("cannot share memory with the runners");
  return (void *)address;
}

bool __cup_uses_terminal(void) { return terminal.master; }

// The server needs SIGCHLD for itself, whatever the target has done with it.
static void await_children(void) {
  signal(SIGCHLD, SIG_DFL);
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGCHLD);
  sigprocmask(SIG_BLOCK, &blocked, &original_mask);
}

static void prepare(void) {
  __cup_start_reaper();
  long address = cup_map_shared(NULL, sizeof *__cup_shared, 0, CUP_SHARED_FD);
  if (address < 0) __cup_give_up("cannot map the memory shared with the driver");
  __cup_shared = (struct cup_shared *)address;
  close(CUP_SHARED_FD);
  __cup_fault_counts = (struct fault_counts *)&__cup_shared->header.faults;
  __cup_share_counters();
  __cup_limit_heap((size_t)__cup_shared->header.memory_limit_mb << 20);
  if (__cup_shared->header.detect_leaks) __cup_ignore_current_leaks();
  if (!adopt_terminal(&terminal)) __cup_call_failed("cannot use the terminal");
  forgets_coverage = getenv("CUP_FORGET_COVERAGE");
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  control_inode = inode_of(control);
  __cup_prepare_set_up();
  __cup_prepare_restoring();
  await_children();

  // Until here the driver kept standard error, to explain a failed start. Standard output is null.
  fflush(NULL);
  dup2(STDOUT_FILENO, STDERR_FILENO);
}

// Returns true in the child.
static bool start_child(bool is_second_try) {
  const struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  if (!__cup_has_harness()) __cup_write_input(cup_input_of(slot).data, slot->size);
  cup_set_phase(first_phase);
  bool takes_snapshot = __cup_plan_snapshot(first_phase, is_second_try);
  child = __cup_fork_dependent();
  if (child) return false;
  int spare = __cup_explores_set_up() ? fcntl(control, F_DUPFD_CLOEXEC, SPARE_CONTROL_FD) : -1;
  close(control);
  control = spare;
  sigprocmask(SIG_SETMASK, &original_mask, NULL);
  __cup_become_runner();
  errno = first_errno;
  if (takes_snapshot) __cup_set_restore_point();
  return true;
}

static enum cup_ending watch_in_terminal(bool impatient, int *code) {
  int input = __cup_shared->header.input_on_stdin ? open(__cup_input_path, O_RDONLY) : -1;
  pid_t writer = start_terminal_writer(&terminal, input, child);
  if (writer < 0) __cup_call_failed("fork");
  enum cup_ending ending = __cup_watch(child, impatient, code);
  kill(writer, SIGKILL);
  waitpid(writer, NULL, 0);
  close(input);
  reset_terminal(&terminal);
  // That is how the terminal writer ends a program that will not stop at the end of its input.
  if (ending != CUP_KILLED || *code != SIGHUP) return ending;
  *code = 0;
  return CUP_EXITED;
}

static bool is_known_hang(uint32_t signature) {
  for (unsigned i = 0; i < known_hang_count; i++)
    if (known_hangs[i] == signature) return true;
  return false;
}

void __cup_settle_exit(int status, uint32_t cost) {
  struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  __cup_shared->header.exited += __cup_has_harness() || status;
  slot->cost += cost;
  __cup_collect_coverage(slot);
}

void __cup_settle_failure(uint32_t cost) {
  struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  slot->cost += cost;
  __cup_resume_coverage();
  if (__cup_failure_reached_new_edge()) slot->outcome |= CUP_NEW_EDGE;
  __cup_reset_coverage();
}

bool __cup_ran_out_of_memory(void) {
  return __cup_same_text(__cup_shared->failures[cup_cursor()].kind, "out-of-memory");
}

void __cup_forget_ending(void) {
  __cup_shared->slots[cup_cursor()].outcome &= ~CUP_FAILED;
  __cup_reset_coverage();
}

// Gives a verdict on the input that the child did not survive. Returns false to run it again.
static bool judge(enum cup_ending ending, int code) {
  struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  const struct cup_failure *failure = &__cup_shared->failures[cup_cursor()];
  bool hung = ending == CUP_HUNG || ending == CUP_SEEMED_HUNG;
  if (ending == CUP_OVER_MEMORY_LIMIT) __cup_record_failure("out-of-memory", failure->signature);
  if (!(slot->outcome & CUP_FAILED)) {
    if (ending == CUP_EXITED) {
      __cup_count_ending(NULL);
      __cup_settle_exit(code, CUP_FORK_COST);
      return true;
    }
    // Our handlers were replaced, or the signal cannot be caught.
    __cup_record_failure(hung ? "timeout" : "signal", hung ? 0 : code);
  }

  // Earlier inputs or a snapshot may have used the memory up, and a hang that has not been seen
  // before gets the full timeout.
  if (((!child_is_new || __cup_runner_has_snapshot()) && __cup_ran_out_of_memory()) ||
      (ending == CUP_SEEMED_HUNG && !is_known_hang(failure->signature)))
    return false;
  if (hung && !is_known_hang(failure->signature) && known_hang_count < MAX_KNOWN_HANGS)
    known_hangs[known_hang_count++] = failure->signature;
  if (!hung) __cup_count_ending(failure);
  __cup_settle_failure(hung ? CUP_HANG_COST : CUP_CRASH_COST);
  return true;
}

static void end_child(void) {
  if (child && !kill(child, SIGKILL)) waitpid(child, NULL, 0);
  child = 0;
}

// The server is in a process group with its runners, so this takes what the target forked as well.
static _Noreturn void shut_down(void) {
  end_child();
  kill(0, SIGKILL);
  cup_exit_now(0);
}

// The child is the server from now on. This process stays only because the child dies with it.
static _Noreturn void stand_down(void) {
  close(control);
  kill(child, SIGCONT);
  while (waitpid(child, NULL, 0) < 0 && !kill(child, 0)) continue;
  child = 0;
  shut_down();
}

// Runs the rest of the batch. Returns true in a new runner.
static bool run_batch(void) {
  const struct cup_header *header = &__cup_shared->header;
  bool second_try = false;
  while (cup_cursor() < header->count && !__atomic_load_n(&header->cancel, __ATOMIC_RELAXED)) {
    uint32_t first = cup_cursor();
    child_is_new = !child;
    if (child)
      kill(child, SIGCONT);
    else if (start_child(second_try))
      return true;

    int code = 0;
    bool impatient = known_hang_count && !second_try;
    enum cup_ending ending = terminal.master ? watch_in_terminal(impatient, &code)
                                             : __cup_watch(child, impatient, &code);
    if (!cup_is_sealed()) break;
    if (ending == CUP_PAUSED && cup_phase() == CUP_TAKING_OVER) stand_down();
    bool deserves_time = __cup_review_set_up(ending == CUP_HUNG || ending == CUP_SEEMED_HUNG);
    if (ending == CUP_PAUSED) continue;
    child = 0;
    if (ending == CUP_CANCELLED || cup_cursor() >= header->count) break;
    if (ending == CUP_EXITED && cup_phase() == CUP_RETIRED) continue;
    child_is_new &= cup_cursor() == first;
    second_try = deserves_time || !judge(ending, code);
    if (second_try)
      __cup_forget_ending();
    else
      cup_advance();
  }
  return false;
}

// Returns only in a new runner.
static void serve_batches(void) {
  char turn = 0;
  do {
    if (write(control, &turn, 1) != 1 || read(control, &turn, 1) != 1) shut_down();
    __cup_count_batch();
    if (__cup_shared->extension.needs_new_runner) end_child();
    if (forgets_coverage) __cup_forget_coverage();
  } while (!run_batch());
}

void __cup_serve(uint32_t phase) {
  first_phase = phase;
  first_errno = errno;
  prepare();
  serve_batches();
}

void __cup_end_initialization(void) {
  if (first_phase == CUP_INITIALIZING) __cup_reset_coverage();
  cup_set_phase(CUP_RUNNING);
  if (__cup_has_harness()) return;
  if (terminal.master)
    use_terminal(&terminal);
  else if (__cup_shared->header.input_on_stdin)
    __cup_open_standard_input();
  __cup_set_input(cup_input_of(&__cup_shared->slots[cup_cursor()]));
  __cup_begin_input();
}

// The target may have closed the descriptor, or have put a file of its own there.
bool __cup_can_take_over(void) { return control >= 0 && inode_of(control) == control_inode; }

void __cup_decline_take_over(void) {
  if (__cup_can_take_over()) close(control);
  control = -1;
}

void __cup_take_over(void) {
  __cup_is_runner = false;
  cup_set_phase(CUP_TAKING_OVER);
  raise(SIGSTOP);
  first_phase = CUP_RUNNING;
  cup_set_phase(CUP_RUNNING);
  // Those hangs may have been the set-up.
  known_hang_count = 0;
  if (__cup_shared->header.detect_leaks) __cup_ignore_current_leaks();
  await_children();
  if (!run_batch()) serve_batches();
}
