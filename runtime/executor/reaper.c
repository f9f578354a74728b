// The target's first process stays behind as the reaper. It runs none of the target's code, ends
// the processes that inputs leave behind, and ends all the others when the driver is gone.
#include "executor.h"
#include "process/children.h"
#include <poll.h>
#include <sys/prctl.h>

// Looking through /proc is not free, so it is done often only for a target that needs it.
#define IDLE_MS 1000
#define BUSY_MS 50

// The reaper spares the server, and the processes that the target started during its
// initialisation.
static pid_t spared[CHILDREN_AT_ONCE + 1];
static unsigned spared_count;

static bool is_spared(pid_t process) {
  for (unsigned i = 0; i < spared_count; i++)
    if (spared[i] == process) return true;
  return false;
}

// Returns whether there were any orphans.
static bool end_orphans(void) {
  pid_t children[CHILDREN_AT_ONCE];
  unsigned count = list_children(children), orphans = 0;
  for (unsigned i = 0; i < count; i++)
    if (!is_spared(children[i])) orphans += !kill(children[i], SIGKILL);
  while (waitpid(-1, NULL, WNOHANG | __WALL) > 0) orphans++;
  return orphans;
}

static _Noreturn void reap_until_driver_ends(pid_t server) {
  close(CUP_CONTROL_FD);
  spared[spared_count++] = server;
  __cup_set_signal_mask(ALL_SIGNALS);
  struct pollfd lifeline = {CUP_LIFELINE_FD, POLLIN, 0};
  for (int pause = IDLE_MS; poll(&lifeline, 1, pause) <= 0;)
    pause = end_orphans() ? BUSY_MS : IDLE_MS;
  kill(-server, SIGKILL);
  end_all_children();
  _exit(0);
}

int __cup_fork_dependent(void) {
  pid_t parent = getpid(), child = fork();
  if (child < 0) __cup_call_failed("fork");
  if (child) return child;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // The parent may have been killed just before that.
  if (getppid() != parent) _exit(0);
  return 0;
}

void __cup_start_reaper(void) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  signal(SIGCHLD, SIG_DFL);
  if (__cup_has_children()) spared_count = list_children(spared);
  pid_t server = __cup_fork_dependent();
  if (server) reap_until_driver_ends(server);
  // A target that signals its own process group must not hit the reaper.
  setsid();
  close(CUP_LIFELINE_FD);
}

bool __cup_has_children(void) {
  siginfo_t info;
  return !failed(RAW(SYS_waitid, P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT | __WALL));
}
