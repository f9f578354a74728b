// Marks the memory that a system call has written. Where the extent is in doubt, more is marked.
#include "uninitialized/origins.h"
#include "uninitialized/system_calls.h"
#include <errno.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/uio.h>

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static void mark(uint64_t address, size_t size) {
  if (address) __cup_mark_written((void *)address, size);
}

static void mark_vector(const struct iovec *parts, size_t count, size_t bytes) {
  for (size_t i = 0; i < count && bytes; i++) {
    size_t size = smaller(parts[i].iov_len, bytes);
    mark((uint64_t)parts[i].iov_base, size);
    bytes -= size;
  }
}

// The length of the name may be more than there was room for.
static void mark_message(const struct msghdr *message, size_t bytes) {
  mark_vector(message->msg_iov, message->msg_iovlen, bytes);
  mark((uint64_t)message->msg_name, message->msg_namelen);
  mark((uint64_t)message->msg_control, message->msg_controllen);
}

static void mark_remapped(const long *a, uint64_t address) {
  size_t old_size = align_up(a[1], PAGE), size = align_up(a[2], PAGE);
  size_t kept = smaller(old_size, size);
  if (address != (uint64_t)a[0]) __cup_copy_shadow(address, a[0], kept);
  mark(address + kept, size - kept);
}

static void mark_attached(long segment, uint64_t address) {
  struct shmid_ds status;
  if (!failed(RAW(SYS_shmctl, segment, IPC_STAT, &status)))
    mark(address, align_up(status.shm_segsz, PAGE));
}

// For the calls that the tables leave to functions of their own.
static void mark_special(const struct call *call, long result) {
  const long *a = call->arguments;
  switch (call->number) {
  case SYS_readv:
  case SYS_preadv:
  case SYS_preadv2:
  case SYS_process_vm_readv:
  case SYS_vmsplice:
    return mark_vector((const void *)a[1], a[2], result);
  case SYS_recvmsg:
    return mark_message((const void *)a[1], result);
  case SYS_recvmmsg:
    for (const struct mmsghdr *next = (const void *)a[1]; result--; next++)
      mark_message(&next->msg_hdr, next->msg_len);
    return;
  case SYS_mmap:
    return mark(result, align_up(a[1], PAGE));
  case SYS_munmap:
    return mark(a[0], align_up(a[1], PAGE));
  case SYS_madvise:
    return mark(a[0], a[2] == MADV_DONTNEED || a[2] == MADV_REMOVE ? align_up(a[1], PAGE) : 0);
  case SYS_mremap:
    return mark_remapped(a, result);
  case SYS_shmat:
    return mark_attached(a[0], result);
  }
}

// Whether the kernel may have written through a pointer that the tables do not follow.
static int writes_unseen(const struct call *call, const struct argument *arguments) {
  const long *a = call->arguments;
  switch (call->number) {
  case SYS_ioctl:
    return arguments[2].layout && a[2] && has_shadow(a[2]) && (uint64_t)a[2] >= PAGE;
  case SYS_clone:
    return a[2] || a[3];
  case SYS_clone3:
  case SYS_bpf:
  case SYS_ptrace:
  case SYS_keyctl:
  case SYS_quotactl:
  case SYS_quotactl_fd:
  case SYS_sysfs:
  case SYS_getxattrat:
  case SYS_process_vm_writev:
  case SYS_io_getevents:
  case SYS_io_pgetevents:
  case SYS_io_uring_enter:
  case SYS_io_uring_register:
    return 1;
  default:
    return (unsigned long)call->number >= KNOWN_SYSCALLS;
  }
}

// Most calls that fill an array return how many of its elements they have filled.
static int returns_count(long number) {
  return number != SYS_poll && number != SYS_ppoll && number != SYS_rseq &&
         number != SYS_sched_getattr && number != SYS_move_pages && number != SYS_file_getattr &&
         number != SYS_statmount;
}

static size_t written_length(const struct call *call, const struct argument *argument, int index,
                             size_t length, long result) {
  switch (argument->kind) {
  case COUNTED:
  case COUNTED_INT:
    if (!returns_count(call->number)) return length;
    return failed(result) ? 0 : smaller(length, result * argument->size);
  case MESSAGE:
    return failed(result) ? 0 : smaller(length, argument->size + result);
  case SIZED_BY_WORD:
    return failed(result)
               ? 0
               : smaller(length, __cup_argument_length(argument, call->arguments, index));
  default:
    // With WNOHANG, a result of 0 means that there is no status yet.
    return call->number == SYS_wait4 && result <= 0 ? 0 : length;
  }
}

void __cup_mark_kernel_writes(const struct call *call, const struct argument *arguments,
                              const size_t *lengths, long result) {
  // An interrupted call says how much time was left. With the other two errors, a few calls say
  // which size or version they want.
  int tells_more = result == -EINTR || result == -EOVERFLOW || result == -ERANGE;
  if (failed(result) && !tells_more) return;
  for (int i = 0; i < 6; i++)
    if (arguments[i].reason == CUP_WRITE && lengths[i])
      mark(call->arguments[i], written_length(call, &arguments[i], i, lengths[i], result));
  if (failed(result)) return;
  mark_special(call, result);
  if (writes_unseen(call, arguments)) __cup_end_era();
}
