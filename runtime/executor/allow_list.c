// The system calls that a runner may make and still go back to its snapshot. Any other call is made
// as usual, after the snapshot is abandoned.
#include "restore.h"
#include <sys/ioctl.h>

enum treatment {
  REFUSED,
  HARMLESS,   // it changes nothing in this process but memory, and involves no file
  USES_FILES, // the same, but it may see the input's file or the descriptors
  DESCRIPTOR, // it opens, closes or changes one
  MAPPING,
  SPECIAL, // it depends on the arguments
};

// clang-format off
#define ALL(treatment, a, b, c, d) \
  [SYS_##a] = treatment, [SYS_##b] = treatment, [SYS_##c] = treatment, [SYS_##d] = treatment
static const uint8_t treatments[] = {
    ALL(HARMLESS, getpid, getppid, gettid, getpgrp),
    ALL(HARMLESS, getuid, geteuid, getgid, getegid),
    ALL(HARMLESS, getresuid, getresgid, getgroups, getpgid),
    ALL(HARMLESS, getsid, getpriority, getrlimit, getrusage),
    ALL(HARMLESS, uname, sysinfo, getcwd, getrandom),
    ALL(HARMLESS, time, times, gettimeofday, getitimer),
    ALL(HARMLESS, clock_gettime, clock_getres, nanosleep, clock_nanosleep),
    ALL(HARMLESS, sched_yield, sched_getaffinity, getcpu, futex),
    ALL(HARMLESS, rt_sigprocmask, rt_sigpending, rt_sigtimedwait, rt_sigsuspend),
    ALL(HARMLESS, wait4, waitid, mincore, msync),

    ALL(USES_FILES, read, readv, pread64, preadv),
    ALL(USES_FILES, write, writev, pwrite64, pwritev),
    ALL(USES_FILES, lseek, fadvise64, readahead, flock),
    ALL(USES_FILES, sendfile, copy_file_range, splice, getdents64),
    ALL(USES_FILES, stat, lstat, fstat, newfstatat),
    ALL(USES_FILES, statx, statfs, fstatfs, access),
    ALL(USES_FILES, faccessat, faccessat2, readlink, readlinkat),
    ALL(USES_FILES, getxattr, lgetxattr, fgetxattr, flistxattr),
    ALL(USES_FILES, poll, ppoll, select, pselect6),
    ALL(USES_FILES, fsync, fdatasync, truncate, ftruncate),
    ALL(USES_FILES, chmod, fchmod, fchmodat, fallocate),
    ALL(USES_FILES, chown, lchown, fchown, fchownat),
    ALL(USES_FILES, utime, utimes, futimesat, utimensat),
    ALL(USES_FILES, mkdir, mkdirat, rmdir, unlink),
    ALL(USES_FILES, unlinkat, rename, renameat, renameat2),
    ALL(USES_FILES, link, linkat, symlink, symlinkat),
    ALL(USES_FILES, sendto, sendmsg, recvfrom, shutdown),

    ALL(DESCRIPTOR, open, openat, creat, close),
    ALL(DESCRIPTOR, dup, dup2, dup3, fcntl),
    ALL(DESCRIPTOR, pipe, pipe2, socketpair, memfd_create),
    [SYS_eventfd2] = DESCRIPTOR, [SYS_umask] = DESCRIPTOR,

    ALL(MAPPING, mmap, munmap, mremap, mprotect),
    [SYS_madvise] = MAPPING,

    ALL(SPECIAL, rt_sigaction, sigaltstack, kill, tkill),
    ALL(SPECIAL, tgkill, ioctl, prlimit64, brk),
    [SYS_exit_group] = SPECIAL,
};
// clang-format on

// Does the journals' work for the call, and returns whether it is allowed.
static bool prepare_special(const struct call *call) {
  const long *a = call->arguments;
  switch (call->number) {
  case SYS_exit_group:
    __cup_restore_after_exit(a[0]);
    return true;
  case SYS_rt_sigaction:
    if (a[1]) __cup_journal_signal((int)a[0]);
    return true;
  case SYS_sigaltstack:
    __cup_journal_signal_stack();
    return true;
  // The kernel may reset an action when it delivers the signal.
  case SYS_kill:
    // Another process may be told in this way to read the input.
    __cup_make_files_real();
    __cup_journal_signal((int)a[1]);
    return true;
  case SYS_tkill:
  case SYS_tgkill:
    __cup_journal_signal((int)a[call->number == SYS_tkill ? 1 : 2]);
    return true;
  case SYS_ioctl:
    __cup_make_files_real();
    return (int)a[1] == TCGETS || (int)a[1] == TIOCGWINSZ || (int)a[1] == FIONREAD;
  case SYS_prlimit64:
    return !a[2];
  case SYS_brk:
    return !a[0];
  default:
    return false;
  }
}

static int reason_for(long number) {
  switch (number) {
  case SYS_fork:
  case SYS_vfork:
  case SYS_clone:
  case SYS_clone3:
  case SYS_execve:
  case SYS_execveat:
    return CUP_FOR_PROCESS;
  // musl makes this call before its first thread.
  case SYS_membarrier:
  case SYS_exit:
    return CUP_FOR_THREAD;
  case SYS_alarm:
  case SYS_setitimer:
  case SYS_timer_create:
    return CUP_FOR_TIMER;
  case SYS_chdir:
  case SYS_fchdir:
    return CUP_FOR_DIRECTORY;
  default:
    __cup_shared->extension.refused_call = number;
    return CUP_FOR_CALL;
  }
}

long __cup_filter_call(struct call *call) {
  long result;
  if (__cup_answer_from_memory(call, &result)) return result;
  unsigned long number = call->number;
  switch (number < sizeof treatments ? treatments[number] : REFUSED) {
  case HARMLESS:
    break;
  case USES_FILES:
    __cup_make_files_real();
    break;
  case DESCRIPTOR:
    __cup_make_files_real();
    return __cup_journal_descriptor_call(call);
  case MAPPING:
    return __cup_journal_mapping_call(call);
  default:
    if (!prepare_special(call)) __cup_abandon_snapshot(reason_for(number));
  }
  return __cup_dispatch(call);
}
