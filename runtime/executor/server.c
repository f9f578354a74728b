// The fork server: takes batches from the driver, and gets each one run to its end by as many
// children as that takes. A harness's child lasts until it fails; a `main` program's runs one
// input.
#include "executor.h"
#include "terminal/terminal.h"
#include "x86_64/step.h"
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_KNOWN_HANGS 256

struct cup_shared *__cup_shared;

static pid_t child;       // 0 when there is none
static bool child_is_new; // it has finished no input yet
static sigset_t original_mask;
static uint32_t known_hangs[MAX_KNOWN_HANGS];
static unsigned known_hang_count;
static struct terminal terminal;
static bool forgets_coverage; // so that each batch reports all its features, and not only new ones

extern uint8_t __start___sancov_cntrs[], __stop___sancov_cntrs[];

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

  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGCHLD);
  sigprocmask(SIG_BLOCK, &blocked, &original_mask);

  // Until here the driver kept standard error, to explain a failed start. Standard output is null.
  fflush(NULL);
  dup2(STDOUT_FILENO, STDERR_FILENO);
}

static void write_input(const char *path) {
  const struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  // The file is truncated after the write, because O_TRUNC makes ext4 write the file out when it is
  // closed.
  int file = open(path, O_WRONLY | O_CREAT, 0600);
  if (file < 0 || write(file, __cup_shared->data + slot->offset, slot->size) != slot->size ||
      ftruncate(file, slot->size))
    __cup_call_failed(path);
  close(file);
}

// Returns true in the child.
static bool start_child(void) {
  child = __cup_fork_dependent();
  if (child) return false;
  close(CUP_CONTROL_FD);
  sigprocmask(SIG_SETMASK, &original_mask, NULL);
  __cup_become_runner();
  return true;
}

static enum cup_ending watch_in_terminal(const char *input_path, bool impatient, int *code) {
  int input = __cup_shared->header.input_on_stdin ? open(input_path, O_RDONLY) : -1;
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

// Gives a verdict on the input that the child did not survive. Returns false to run it again.
static bool judge(enum cup_ending ending, int code) {
  struct cup_slot *slot = &__cup_shared->slots[cup_cursor()];
  const struct cup_failure *failure = &__cup_shared->failures[cup_cursor()];
  bool hung = ending == CUP_HUNG || ending == CUP_SEEMED_HUNG;
  if (ending == CUP_OVER_MEMORY_LIMIT) __cup_record_failure("out-of-memory", failure->signature);
  if (!(slot->outcome & CUP_FAILED)) {
    if (ending == CUP_EXITED) {
      __cup_shared->header.exited += __cup_has_harness() || code;
      slot->cost += CUP_FORK_COST;
      __cup_collect_coverage(slot);
      return true;
    }
    // Our handlers were replaced, or the signal cannot be caught.
    __cup_record_failure(hung ? "timeout" : "signal", hung ? 0 : code);
  }

  // Earlier inputs may have used the memory up, and a hang that has not been seen before gets the
  // full timeout.
  if ((!child_is_new && !strcmp(failure->kind, "out-of-memory")) ||
      (ending == CUP_SEEMED_HUNG && !is_known_hang(failure->signature))) {
    slot->outcome &= ~CUP_FAILED;
    __cup_discard_coverage();
    return false;
  }
  if (hung && !is_known_hang(failure->signature) && known_hang_count < MAX_KNOWN_HANGS)
    known_hangs[known_hang_count++] = failure->signature;
  slot->cost += hung ? CUP_HANG_COST : CUP_CRASH_COST;
  if (__cup_failure_reached_new_edge()) slot->outcome |= CUP_NEW_EDGE;
  return true;
}

// Returns true in a child that is to run `main`.
static bool run_batch(const char *input_path) {
  const struct cup_header *header = &__cup_shared->header;
  bool second_try = false;
  if (forgets_coverage) {
    memset(__cup_shared->buckets, 0, __stop___sancov_cntrs - __start___sancov_cntrs);
    __cup_shared->header.edges = 0;
  }
  while (cup_cursor() < header->count && !__atomic_load_n(&header->cancel, __ATOMIC_RELAXED)) {
    uint32_t first = cup_cursor();
    child_is_new = !child;
    if (!__cup_has_harness()) write_input(input_path);
    if (child)
      kill(child, SIGCONT);
    else if (start_child())
      return true;

    int code = 0;
    bool impatient = known_hang_count && !second_try;
    enum cup_ending ending = terminal.master ? watch_in_terminal(input_path, impatient, &code)
                                             : __cup_watch(child, impatient, &code);
    if (!cup_is_sealed()) break;
    if (ending == CUP_PAUSED) continue;
    child = 0;
    if (ending == CUP_CANCELLED || cup_cursor() >= header->count) break;
    child_is_new &= cup_cursor() == first;
    second_try = !judge(ending, code);
    if (!second_try) cup_advance();
  }
  return false;
}

// The server leads a process group, so this takes what the target forked as well.
static void shut_down(void) {
  if (child && !kill(child, SIGKILL)) waitpid(child, NULL, 0);
  kill(-getpid(), SIGKILL);
  _exit(0);
}

void __cup_serve(const char *input_path) {
  prepare();
  char turn = 0;
  do {
    if (write(CUP_CONTROL_FD, &turn, 1) != 1 || read(CUP_CONTROL_FD, &turn, 1) != 1) shut_down();
  } while (!run_batch(input_path));

  if (__cup_has_harness()) __cup_run_batches();
  if (terminal.master) {
    use_terminal(&terminal);
  } else if (__cup_shared->header.input_on_stdin) {
    close(STDIN_FILENO);
    if (open(input_path, O_RDONLY) != STDIN_FILENO) __cup_call_failed(input_path);
  }
  __cup_begin_input();
}
