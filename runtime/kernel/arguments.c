// What the kernel reads and writes through each system call's arguments, in its own x86-64 sizes.
// A call or an argument that is not listed is still stripped; it is only not checked.
#include "kernel/syscall.h"

#define _ {VALUE, 0, 0, 0}
#define PATH {TEXT, CUP_READ, 0, 0}
#define IN(size) {FIXED, CUP_READ, 0, size}
#define OUT(size) {FIXED, CUP_WRITE, 0, size}
#define IN_BYTES(index) {COUNTED, CUP_READ, index, 1}
#define OUT_BYTES(index) {COUNTED, CUP_WRITE, index, 1}
#define IN_ARRAY(index, size) {COUNTED_INT, CUP_READ, index, size}
#define OUT_ARRAY(index, size) {COUNTED_INT, CUP_WRITE, index, size}
#define OUT_SIZED(index) {SIZED_BY_WORD, CUP_WRITE, index, 1}
#define FD_BITS {BIT_SET, CUP_WRITE, 0, 0}

enum {
  INT = 4,
  LONG = 8,
  SIGSET = 8,
  POLLFD = 8,
  EPOLL_EVENT = 12,
  TIME = 16,
  RLIMIT = 16,
  SIGSTACK = 24,
  TIMER = 32,
  SIGACTION = 32,
  MQ_ATTRIBUTES = 64,
  SYSINFO = 112,
  STATFS = 120,
  SIGINFO = 128,
  STAT = 144,
  RUSAGE = 144,
  TIMEX = 208,
  STATX = 256,
  UTSNAME = 390,
};

// clang-format off
const struct argument __cup_syscall_arguments[KNOWN_SYSCALLS][6] = {
    // Files
    [SYS_read] = {_, OUT_BYTES(2)},                 [SYS_write] = {_, IN_BYTES(2)},
    [SYS_pread64] = {_, OUT_BYTES(2)},              [SYS_pwrite64] = {_, IN_BYTES(2)},
    [SYS_open] = {PATH},                            [SYS_openat] = {_, PATH},
    [SYS_creat] = {PATH},                           [SYS_openat2] = {_, PATH, IN_BYTES(3)},
    [SYS_stat] = {PATH, OUT(STAT)},                 [SYS_lstat] = {PATH, OUT(STAT)},
    [SYS_fstat] = {_, OUT(STAT)},                   [SYS_newfstatat] = {_, PATH, OUT(STAT)},
    [SYS_statx] = {_, PATH, _, _, OUT(STATX)},      [SYS_truncate] = {PATH},
    [SYS_statfs] = {PATH, OUT(STATFS)},             [SYS_fstatfs] = {_, OUT(STATFS)},
    [SYS_access] = {PATH},                          [SYS_faccessat] = {_, PATH},
    [SYS_faccessat2] = {_, PATH},                   [SYS_memfd_create] = {PATH},
    [SYS_pipe] = {OUT(2 * INT)},                    [SYS_pipe2] = {OUT(2 * INT)},
    [SYS_getdents] = {_, OUT_ARRAY(2, 1)},          [SYS_getdents64] = {_, OUT_ARRAY(2, 1)},
    [SYS_getcwd] = {OUT_BYTES(1)},                  [SYS_chdir] = {PATH},
    [SYS_mkdir] = {PATH},                           [SYS_mkdirat] = {_, PATH},
    [SYS_mknod] = {PATH},                           [SYS_mknodat] = {_, PATH},
    [SYS_rmdir] = {PATH},                           [SYS_chroot] = {PATH},
    [SYS_rename] = {PATH, PATH},                    [SYS_renameat] = {_, PATH, _, PATH},
    [SYS_renameat2] = {_, PATH, _, PATH},           [SYS_pivot_root] = {PATH, PATH},
    [SYS_link] = {PATH, PATH},                      [SYS_linkat] = {_, PATH, _, PATH},
    [SYS_unlink] = {PATH},                          [SYS_unlinkat] = {_, PATH},
    [SYS_symlink] = {PATH, PATH},                   [SYS_symlinkat] = {PATH, _, PATH},
    [SYS_readlink] = {PATH, OUT_ARRAY(2, 1)},       [SYS_readlinkat] = {_, PATH, OUT_ARRAY(3, 1)},
    [SYS_chmod] = {PATH},                           [SYS_fchmodat] = {_, PATH},
    [SYS_chown] = {PATH},                           [SYS_fchownat] = {_, PATH},
    [SYS_lchown] = {PATH},                          [SYS_utime] = {PATH, IN(TIME)},
    [SYS_utimes] = {PATH, IN(2 * TIME)},            [SYS_futimesat] = {_, PATH, IN(2 * TIME)},
    [SYS_utimensat] = {_, PATH, IN(2 * TIME)},      [SYS_sendfile] = {_, _, OUT(LONG)},
    [SYS_splice] = {_, OUT(LONG), _, OUT(LONG)},    [SYS_copy_file_range] = {_, OUT(LONG), _, OUT(LONG)},
    [SYS_inotify_add_watch] = {_, PATH},            [SYS_fanotify_mark] = {_, _, _, _, PATH},
    [SYS_mount] = {PATH, PATH, PATH},               [SYS_umount2] = {PATH},
    [SYS_swapon] = {PATH},                          [SYS_swapoff] = {PATH},
    [SYS_acct] = {PATH},                            [SYS_quotactl] = {_, PATH},
    [SYS_name_to_handle_at] = {_, PATH, OUT(LONG), OUT(INT)},
    [SYS_open_by_handle_at] = {_, IN(LONG)},
    [SYS_setxattr] = {PATH, PATH, IN_BYTES(3)},     [SYS_getxattr] = {PATH, PATH, OUT_BYTES(3)},
    [SYS_lsetxattr] = {PATH, PATH, IN_BYTES(3)},    [SYS_lgetxattr] = {PATH, PATH, OUT_BYTES(3)},
    [SYS_fsetxattr] = {_, PATH, IN_BYTES(3)},       [SYS_fgetxattr] = {_, PATH, OUT_BYTES(3)},
    [SYS_listxattr] = {PATH, OUT_BYTES(2)},         [SYS_removexattr] = {PATH, PATH},
    [SYS_llistxattr] = {PATH, OUT_BYTES(2)},        [SYS_lremovexattr] = {PATH, PATH},
    [SYS_flistxattr] = {_, OUT_BYTES(2)},           [SYS_fremovexattr] = {_, PATH},

    // Waiting
    [SYS_poll] = {OUT_ARRAY(1, POLLFD)},
    [SYS_ppoll] = {OUT_ARRAY(1, POLLFD), _, OUT(TIME), IN(SIGSET)},
    [SYS_select] = {_, FD_BITS, FD_BITS, FD_BITS, OUT(TIME)},
    [SYS_pselect6] = {_, FD_BITS, FD_BITS, FD_BITS, OUT(TIME)},
    [SYS_epoll_ctl] = {_, _, _, IN(EPOLL_EVENT)},   [SYS_epoll_wait] = {_, OUT_ARRAY(2, EPOLL_EVENT)},
    [SYS_epoll_pwait] = {_, OUT_ARRAY(2, EPOLL_EVENT), _, _, IN(SIGSET)},
    [SYS_epoll_pwait2] = {_, OUT_ARRAY(2, EPOLL_EVENT), _, IN(TIME), IN(SIGSET)},

    // Sockets
    [SYS_bind] = {_, IN_ARRAY(2, 1)},               [SYS_connect] = {_, IN_ARRAY(2, 1)},
    [SYS_accept] = {_, OUT_SIZED(2), OUT(INT)},     [SYS_accept4] = {_, OUT_SIZED(2), OUT(INT)},
    [SYS_getsockname] = {_, OUT_SIZED(2), OUT(INT)},[SYS_getpeername] = {_, OUT_SIZED(2), OUT(INT)},
    [SYS_socketpair] = {_, _, _, OUT(2 * INT)},     [SYS_recvmmsg] = {_, _, _, _, OUT(TIME)},
    [SYS_sendto] = {_, IN_BYTES(2), _, _, IN_ARRAY(5, 1)},
    [SYS_recvfrom] = {_, OUT_BYTES(2), _, _, OUT_SIZED(5), OUT(INT)},
    [SYS_setsockopt] = {_, _, _, IN_ARRAY(4, 1)},   [SYS_getsockopt] = {_, _, _, OUT_SIZED(4), OUT(INT)},

    // Signals
    [SYS_rt_sigaction] = {_, IN(SIGACTION), OUT(SIGACTION)},
    [SYS_rt_sigprocmask] = {_, IN(SIGSET), OUT(SIGSET)},
    [SYS_rt_sigtimedwait] = {IN(SIGSET), OUT(SIGINFO), IN(TIME)},
    [SYS_rt_sigpending] = {OUT(SIGSET)},            [SYS_rt_sigsuspend] = {IN(SIGSET)},
    [SYS_rt_sigqueueinfo] = {_, _, IN(SIGINFO)},    [SYS_rt_tgsigqueueinfo] = {_, _, _, IN(SIGINFO)},
    [SYS_signalfd] = {_, IN(SIGSET)},               [SYS_signalfd4] = {_, IN(SIGSET)},
    [SYS_sigaltstack] = {IN(SIGSTACK), OUT(SIGSTACK)},

    // Time
    [SYS_time] = {OUT(LONG)},                       [SYS_times] = {OUT(4 * LONG)},
    [SYS_gettimeofday] = {OUT(TIME), OUT(2 * INT)}, [SYS_settimeofday] = {IN(TIME), IN(2 * INT)},
    [SYS_clock_gettime] = {_, OUT(TIME)},           [SYS_clock_settime] = {_, IN(TIME)},
    [SYS_clock_getres] = {_, OUT(TIME)},            [SYS_clock_adjtime] = {_, OUT(TIMEX)},
    [SYS_nanosleep] = {IN(TIME), OUT(TIME)},        [SYS_clock_nanosleep] = {_, _, IN(TIME), OUT(TIME)},
    [SYS_getitimer] = {_, OUT(TIMER)},              [SYS_setitimer] = {_, IN(TIMER), OUT(TIMER)},
    [SYS_timer_gettime] = {_, OUT(TIMER)},          [SYS_timer_settime] = {_, _, IN(TIMER), OUT(TIMER)},
    [SYS_timerfd_gettime] = {_, OUT(TIMER)},        [SYS_timerfd_settime] = {_, _, IN(TIMER), OUT(TIMER)},
    [SYS_timer_create] = {_, IN(TIME), OUT(INT)},   [SYS_adjtimex] = {OUT(TIMEX)},

    // Processes
    [SYS_execve] = {PATH},                          [SYS_execveat] = {_, PATH},
    [SYS_wait4] = {_, OUT(INT), _, OUT(RUSAGE)},    [SYS_waitid] = {_, _, OUT(SIGINFO), _, OUT(RUSAGE)},
    [SYS_getrlimit] = {_, OUT(RLIMIT)},             [SYS_setrlimit] = {_, IN(RLIMIT)},
    [SYS_getrusage] = {_, OUT(RUSAGE)},             [SYS_prlimit64] = {_, _, IN(RLIMIT), OUT(RLIMIT)},
    [SYS_getgroups] = {_, OUT_ARRAY(0, INT)},       [SYS_setgroups] = {_, IN_ARRAY(0, INT)},
    [SYS_getresuid] = {OUT(INT), OUT(INT), OUT(INT)},
    [SYS_getresgid] = {OUT(INT), OUT(INT), OUT(INT)},
    [SYS_capget] = {OUT(2 * INT), OUT(3 * INT)},    [SYS_capset] = {OUT(2 * INT), IN(3 * INT)},
    [SYS_sched_getparam] = {_, OUT(INT)},           [SYS_sched_setparam] = {_, IN(INT)},
    [SYS_sched_setscheduler] = {_, _, IN(INT)},     [SYS_sched_rr_get_interval] = {_, OUT(TIME)},
    [SYS_sched_getaffinity] = {_, _, OUT_ARRAY(1, 1)},
    [SYS_sched_setaffinity] = {_, _, IN_ARRAY(1, 1)},
    [SYS_getcpu] = {OUT(INT), OUT(INT)},            [SYS_get_robust_list] = {_, OUT(LONG), OUT(LONG)},

    // Message queues and semaphores. msgsnd and msgrcv also touch the long before the text.
    [SYS_mq_open] = {PATH},                         [SYS_mq_unlink] = {PATH},
    [SYS_mq_timedsend] = {_, IN_BYTES(2), _, _, IN(TIME)},
    [SYS_mq_timedreceive] = {_, OUT_BYTES(2), _, OUT(INT), IN(TIME)},
    [SYS_mq_getsetattr] = {_, IN(MQ_ATTRIBUTES), OUT(MQ_ATTRIBUTES)},
    [SYS_msgsnd] = {_, {MESSAGE, CUP_READ, 2, LONG}},
    [SYS_msgrcv] = {_, {MESSAGE, CUP_WRITE, 2, LONG}},
    [SYS_semop] = {_, IN_ARRAY(2, 6)},              [SYS_semtimedop] = {_, IN_ARRAY(2, 6), _, IN(TIME)},

    // The system
    [SYS_uname] = {OUT(UTSNAME)},                   [SYS_sysinfo] = {OUT(SYSINFO)},
    [SYS_sethostname] = {IN_ARRAY(1, 1)},           [SYS_setdomainname] = {IN_ARRAY(1, 1)},
    [SYS_getrandom] = {OUT_BYTES(1)},               [SYS_syslog] = {_, OUT_ARRAY(2, 1)},
    [SYS_init_module] = {IN_BYTES(1), _, PATH},     [SYS_delete_module] = {PATH},
    [SYS_mincore] = {_, _, {PAGE_FLAGS, CUP_WRITE, 1, 0}},
};
// clang-format on
