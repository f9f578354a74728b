// System calls whose arguments depend on a command.
#include "kernel/notation.h"
#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/user.h>

// libc's headers do not name these.
enum { FUTEX_WAIT, FUTEX_WAKE_OP = 5, FUTEX_LOCK_PI };
enum { FUTEX_WAIT_BITSET = 9, FUTEX_WAIT_REQUEUE_PI = 11, FUTEX_LOCK_PI2 = 13, FUTEX_FLAGS = 384 };
enum { SECCOMP_SET_MODE_FILTER = 1, SECCOMP_GET_ACTION_AVAIL, SECCOMP_GET_NOTIF_SIZES };
enum { SECCOMP_MODE_FILTER = 2, TASK_NAME_SIZE = 16, PR_SET_VMA = 0x53564d41 };
enum { PR_GET_AUXV = 0x41555856 };
enum { ARCH_GET_FS = 0x1003, ARCH_GET_GS, ARCH_GET_XCOMP_SUPP = 0x1021, ARCH_GET_XCOMP_PERM };
enum { SYSLOG_READ = 2, SYSLOG_READ_ALL, SYSLOG_READ_CLEAR };
enum { KEYCTL_JOIN = 1, KEYCTL_UPDATE, KEYCTL_DESCRIBE = 6, KEYCTL_SEARCH = 10, KEYCTL_READ };
enum { KEYCTL_INSTANTIATE = 12, KEYCTL_GET_SECURITY = 17, KEYCTL_INSTANTIATE_IOV = 20 };
enum { FSCONFIG_SET_STRING = 1, FSCONFIG_SET_BINARY, FSCONFIG_SET_PATH };
enum { IORING_REGISTER_BUFFERS, IORING_REGISTER_FILES = 2, IORING_ENTER_EXT_ARG = 8 };
enum { LDT_READ, LDT_WRITE, SYSFS_FIND = 1 };

// A rule takes the place of the table's description of one argument. A list ends with index 0.
struct rule {
  int command;
  uint8_t index;
  struct argument argument;
};
#define RULES(...) ((const struct rule[]){__VA_ARGS__, {0, 0, _}})

// clang-format off
static const struct {
  uint8_t command_index;
  const struct rule *rules;
} commands[KNOWN_SYSCALLS] = {
    [SYS_fcntl] = {1, RULES(
        {F_GETLK, 2, OUT(FLOCK)},             {F_OFD_GETLK, 2, OUT(FLOCK)},
        {F_SETLK, 2, IN(FLOCK)},              {F_OFD_SETLK, 2, IN(FLOCK)},
        {F_SETLKW, 2, IN(FLOCK)},             {F_OFD_SETLKW, 2, IN(FLOCK)},
        {F_GETOWN_EX, 2, OUT(F_OWNER_EX)},    {F_SETOWN_EX, 2, IN(F_OWNER_EX)},
        {F_GET_RW_HINT, 2, OUT(LONG)},        {F_SET_RW_HINT, 2, IN(LONG)},
        {F_GET_FILE_RW_HINT, 2, OUT(LONG)},   {F_SET_FILE_RW_HINT, 2, IN(LONG)},
        {F_GETOWNER_UIDS, 2, OUT(2 * INT)})},
    [SYS_prctl] = {0, RULES(
        {PR_SET_NAME, 1, {TEXT, CUP_READ, 0, 0, TASK_NAME_SIZE - 1}},
        {PR_GET_NAME, 1, OUT(TASK_NAME_SIZE)},{PR_GET_PDEATHSIG, 1, OUT(INT)},
        {PR_GET_TSC, 1, OUT(INT)},            {PR_GET_CHILD_SUBREAPER, 1, OUT(INT)},
        {PR_GET_TID_ADDRESS, 1, OUT(LONG)},   {PR_GET_AUXV, 1, OUT_BYTES(2)},
        {PR_SET_VMA, 4, PATH},                {PR_SET_MM, 2, IN_WITH(0, UNKNOWN_LAYOUT)},
        {PR_SET_SECCOMP, 2, IN_WITH(SOCK_FPROG, FILTER)})},
    [SYS_arch_prctl] = {0, RULES(
        {ARCH_GET_FS, 1, OUT(LONG)},          {ARCH_GET_XCOMP_SUPP, 1, OUT(LONG)},
        {ARCH_GET_GS, 1, OUT(LONG)},          {ARCH_GET_XCOMP_PERM, 1, OUT(LONG)})},
    [SYS_seccomp] = {0, RULES(
        {SECCOMP_SET_MODE_FILTER, 2, IN_WITH(SOCK_FPROG, FILTER)},
        {SECCOMP_GET_ACTION_AVAIL, 2, IN(INT)},
        {SECCOMP_GET_NOTIF_SIZES, 2, OUT(3 * sizeof(short))})},
    // The word to poke is data, whatever it looks like.
    [SYS_ptrace] = {0, RULES(
        {PTRACE_POKETEXT, 3, UNTOUCHED},      {PTRACE_PEEKTEXT, 3, OUT(LONG)},
        {PTRACE_POKEDATA, 3, UNTOUCHED},      {PTRACE_PEEKDATA, 3, OUT(LONG)},
        {PTRACE_POKEUSER, 3, UNTOUCHED},      {PTRACE_PEEKUSER, 3, OUT(LONG)},
        {PTRACE_GETSIGINFO, 3, OUT(SIGINFO_T)}, {PTRACE_SETSIGINFO, 3, IN(SIGINFO_T)},
        {PTRACE_GETSIGMASK, 3, OUT(SIGSET_T)},  {PTRACE_SETSIGMASK, 3, IN(SIGSET_T)},
        {PTRACE_GETEVENTMSG, 3, OUT(LONG)},   {PTRACE_GET_SYSCALL_INFO, 3, OUT_BYTES(2)},
        {PTRACE_GETREGS, 3, OUT(sizeof(struct user_regs_struct))},
        {PTRACE_SETREGS, 3, IN(sizeof(struct user_regs_struct))},
        {PTRACE_GETFPREGS, 3, OUT(sizeof(struct user_fpregs_struct))},
        {PTRACE_SETFPREGS, 3, IN(sizeof(struct user_fpregs_struct))},
        {PTRACE_GETREGSET, 3, OUT_WITH(IOVEC, VECTOR_TO_WRITE)},
        {PTRACE_SETREGSET, 3, OUT_WITH(IOVEC, VECTOR_TO_READ)})},
    // The futex itself is not checked here. A correct program may wake one that has been freed.
    [SYS_futex] = {1, RULES(
        {FUTEX_WAIT, 3, IN(TIMESPEC)},        {FUTEX_WAIT_BITSET, 3, IN(TIMESPEC)},
        {FUTEX_LOCK_PI, 3, IN(TIMESPEC)},     {FUTEX_LOCK_PI2, 3, IN(TIMESPEC)},
        {FUTEX_WAKE_OP, 4, OUT(INT)},         {FUTEX_WAIT_REQUEUE_PI, 3, IN(TIMESPEC)})},
    [SYS_epoll_ctl] = {1, RULES(
        {EPOLL_CTL_ADD, 3, IN(EPOLL_EVENT)},  {EPOLL_CTL_MOD, 3, IN(EPOLL_EVENT)})},
    [SYS_shmctl] = {1, RULES(
        {IPC_STAT, 2, OUT(SHMID64_DS)},       {IPC_SET, 2, IN(SHMID64_DS)},
        {SHM_STAT, 2, OUT(SHMID64_DS)},       {SHM_STAT_ANY, 2, OUT(SHMID64_DS)},
        {IPC_INFO, 2, OUT(SHMINFO64)},        {SHM_INFO, 2, OUT(SHM_INFO_SIZE)})},
    [SYS_msgctl] = {1, RULES(
        {IPC_STAT, 2, OUT(MSQID64_DS)},       {IPC_SET, 2, IN(MSQID64_DS)},
        {MSG_STAT, 2, OUT(MSQID64_DS)},       {MSG_STAT_ANY, 2, OUT(MSQID64_DS)},
        {IPC_INFO, 2, OUT(MSGINFO)},          {MSG_INFO, 2, OUT(MSGINFO)})},
    // SETVAL takes an int in a union, whose other half may be left from a pointer.
    [SYS_semctl] = {2, RULES(
        {IPC_STAT, 3, OUT(SEMID64_DS)},       {IPC_SET, 3, IN(SEMID64_DS)},
        {SEM_STAT, 3, OUT(SEMID64_DS)},       {SEM_STAT_ANY, 3, OUT(SEMID64_DS)},
        {IPC_INFO, 3, OUT(SEMINFO)},          {SEM_INFO, 3, OUT(SEMINFO)},
        {GETALL, 3, {SEMAPHORES, CUP_WRITE, 0, 0, sizeof(short)}},
        {SETALL, 3, {SEMAPHORES, CUP_READ, 0, 0, sizeof(short)}},
        {SETVAL, 3, UNTOUCHED})},
    [SYS_keyctl] = {0, RULES(
        {KEYCTL_JOIN, 1, PATH},               {KEYCTL_UPDATE, 2, IN_BYTES(3)},
        {KEYCTL_SEARCH, 2, PATH},             {KEYCTL_SEARCH, 3, PATH},
        {KEYCTL_DESCRIBE, 2, OUT_BYTES(3)},   {KEYCTL_READ, 2, OUT_BYTES(3)},
        {KEYCTL_INSTANTIATE, 2, IN_BYTES(3)}, {KEYCTL_GET_SECURITY, 2, OUT_BYTES(3)},
        {KEYCTL_INSTANTIATE_IOV, 2, IN_ARRAY_WITH(3, IOVEC, ADDRESSES)})},
    [SYS_syslog] = {0, RULES(
        {SYSLOG_READ, 1, OUT_ARRAY(2, 1)},    {SYSLOG_READ_ALL, 1, OUT_ARRAY(2, 1)},
        {SYSLOG_READ_CLEAR, 1, OUT_ARRAY(2, 1)})},
    [SYS_fsconfig] = {1, RULES(
        {FSCONFIG_SET_STRING, 3, PATH},       {FSCONFIG_SET_BINARY, 3, IN_ARRAY(4, 1)},
        {FSCONFIG_SET_PATH, 3, PATH})},
    [SYS_io_uring_register] = {1, RULES(
        {IORING_REGISTER_BUFFERS, 2, IN_ARRAY_WITH(3, IOVEC, ADDRESSES)},
        {IORING_REGISTER_FILES, 2, IN_ARRAY(3, INT)})},
    [SYS_io_uring_enter] = {3, RULES(
        {IORING_ENTER_EXT_ARG, 4, IN_WITH(IO_URING_GETEVENTS_ARG, RING_WAIT)})},
    [SYS_setsockopt] = {2, RULES(
        {SO_ATTACH_FILTER, 3, IN_WITH(SOCK_FPROG, FILTER)},
        {SO_ATTACH_REUSEPORT_CBPF, 3, IN_WITH(SOCK_FPROG, FILTER)})},
    // With this option the length counts instructions.
    [SYS_getsockopt] = {2, RULES({SO_GET_FILTER, 3, {SIZED_BY_WORD, CUP_WRITE, 4, 0, SOCK_FILTER}})},
    [SYS_modify_ldt] = {0, RULES({LDT_READ, 1, OUT_BYTES(2)}, {LDT_WRITE, 1, IN_BYTES(2)})},
    [SYS_sysfs] = {0, RULES({SYSFS_FIND, 1, PATH})},
};
// clang-format on

enum { NO_COMMAND = -1 };

static int command_of(const struct call *call) {
  const long *given = call->arguments;
  int command = given[commands[call->number].command_index];
  switch (call->number) {
  case SYS_futex:
    return command & ~FUTEX_FLAGS;
  case SYS_io_uring_enter:
    return (int)given[5] == IO_URING_GETEVENTS_ARG ? command & IORING_ENTER_EXT_ARG : NO_COMMAND;
  case SYS_prctl:
    return command == PR_SET_SECCOMP && given[1] != SECCOMP_MODE_FILTER ? NO_COMMAND : command;
  case SYS_setsockopt:
    return (int)given[1] == SOL_SOCKET && (int)given[4] == SOCK_FPROG ? command : NO_COMMAND;
  case SYS_getsockopt:
    return (int)given[1] == SOL_SOCKET ? command : NO_COMMAND;
  default:
    return command;
  }
}

void __cup_describe_call(const struct call *call, struct argument *arguments) {
  int is_known = (unsigned long)call->number < KNOWN_SYSCALLS;
  for (int i = 0; i < 6; i++)
    arguments[i] = is_known ? __cup_syscall_arguments[call->number][i] : (struct argument)_;
  if (call->number == SYS_ioctl)
    arguments[2] = __cup_describe_ioctl(call->arguments[0], call->arguments[1]);
  if (!is_known || !commands[call->number].rules) return;
  int command = command_of(call);
  for (const struct rule *rule = commands[call->number].rules; rule->index; rule++)
    if (rule->command == command) arguments[rule->index] = rule->argument;
}
