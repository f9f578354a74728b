// Checks the memory that a system call reads. Of a structure, only the fields that the kernel acts
// on are checked, and nothing if its layout is not known here.
#include "fault/frames.h"
#include "uninitialized/system_calls.h"
#include "uninitialized/uses.h"
#include <fcntl.h>
#include <limits.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>

// A length may be far more than the buffer has, if the program expects the call to fail.
#define MOST_CHECKED_BYTES (256UL << 20)

struct buffer {
  struct cup_use use;
  uint64_t address;
  size_t size;
};

static void check_part(struct buffer buffer, size_t begin, size_t end) {
  if (end > buffer.size) end = buffer.size;
  if (end > MOST_CHECKED_BYTES) end = MOST_CHECKED_BYTES;
  buffer.use.offset += begin;
  if (begin < end) __cup_check_bytes(buffer.use, buffer.address + begin, end - begin);
}

static void check_whole(struct buffer buffer) { check_part(buffer, 0, buffer.size); }

static struct buffer inner(struct buffer outer, const void *address, size_t size) {
  return (struct buffer){outer.use, (uint64_t)address, address ? size : 0};
}

// The kernel answers a bad pointer with EFAULT, so none may fault here.
static int is_readable(struct buffer buffer) {
  return buffer.size && __cup_is_readable(buffer.address) &&
         __cup_is_readable(buffer.address + buffer.size - 1);
}

// Checks up to the terminator.
static void check_text(struct buffer buffer, size_t begin) {
  size_t end = begin;
  for (; end < buffer.size; end++) {
    uint64_t next = buffer.address + end;
    if ((end == begin || next % PAGE == 0) && !__cup_is_readable(next)) return;
    if (!*(const char *)next) break;
  }
  check_part(buffer, begin, end + 1);
}

static void check_texts(struct buffer list) {
  for (char **next = (char **)list.address; next && __cup_is_readable((uint64_t)next); next++) {
    check_whole(inner(list, next, sizeof *next));
    if (!*next) return;
    check_text(inner(list, *next, SIZE_MAX), 0);
  }
}

static void check_socket_address(struct buffer buffer) {
  check_part(buffer, 0, sizeof(sa_family_t));
  if (buffer.size <= sizeof(sa_family_t) || !is_readable(buffer)) return;
  const struct sockaddr_un *address = (const void *)buffer.address;
  if (address->sun_family == AF_INET) check_part(buffer, 0, offsetof(struct sockaddr_in, sin_zero));
  if (address->sun_family == AF_INET6) {
    check_part(buffer, 0, offsetof(struct sockaddr_in6, sin6_flowinfo));
    check_part(buffer, offsetof(struct sockaddr_in6, sin6_addr),
               offsetof(struct sockaddr_in6, sin6_scope_id));
  }
  // An abstract name starts with a zero, and all its bytes count.
  if (address->sun_family == AF_UNIX && !*address->sun_path) check_whole(buffer);
  if (address->sun_family == AF_UNIX) check_text(buffer, offsetof(struct sockaddr_un, sun_path));
}

static void check_vector(struct buffer outer, const struct iovec *parts, size_t count,
                         int reads_parts) {
  struct buffer vector = inner(outer, parts, count <= IOV_MAX ? count * sizeof *parts : 0);
  if (!is_readable(vector)) return;
  for (size_t i = 0; i < count; i++) {
    // The address of an empty part is not used.
    size_t begin = i * sizeof *parts + (parts[i].iov_len ? 0 : offsetof(struct iovec, iov_len));
    check_part(vector, begin, (i + 1) * sizeof *parts);
    if (reads_parts) check_whole(inner(outer, parts[i].iov_base, parts[i].iov_len));
  }
}

// The control messages have padding between them, and are not checked.
static void check_message(struct buffer outer, const struct msghdr *message, int sends) {
  struct buffer header = inner(outer, message, sizeof *message);
  if (!is_readable(header)) return;
  check_part(header, 0, message->msg_name ? LONG + INT : LONG);
  check_part(header, offsetof(struct msghdr, msg_iovlen),
             offsetof(struct msghdr, msg_iovlen) + INT);
  check_vector(outer, message->msg_iov, message->msg_iovlen, sends);
  if (sends) check_socket_address(inner(outer, message->msg_name, message->msg_namelen));
}

static void check_fields(struct buffer buffer, size_t stride, size_t begin, size_t end) {
  for (size_t at = 0; at < buffer.size && at < MOST_CHECKED_BYTES; at += stride)
    check_part(buffer, at + begin, at + end);
}

static void check_polled(struct buffer buffer) {
  const struct pollfd *files = (const void *)buffer.address;
  if (buffer.size > MOST_CHECKED_BYTES || !is_readable(buffer)) return;
  for (size_t i = 0; i < buffer.size / POLLFD; i++) {
    size_t used = files[i].fd < 0 ? INT : offsetof(struct pollfd, revents);
    check_part(buffer, i * POLLFD, i * POLLFD + used);
  }
}

// Returns whether the argument is one that the table's description does not do justice to.
static int check_special(const struct call *call, int index, struct buffer buffer) {
  const long *a = call->arguments;
  const void *pointer = (const void *)buffer.address;
#define ARGUMENT(name, index) (SYS_##name * 6 + index)
  switch (call->number * 6 + index) {
  case ARGUMENT(bind, 1):
  case ARGUMENT(connect, 1):
  case ARGUMENT(sendto, 4):
    return check_socket_address(buffer), 1;
  case ARGUMENT(writev, 1):
  case ARGUMENT(pwritev, 1):
  case ARGUMENT(pwritev2, 1):
    return check_vector(buffer, pointer, a[2], 1), 1;
  case ARGUMENT(readv, 1):
  case ARGUMENT(preadv, 1):
  case ARGUMENT(preadv2, 1):
    return check_vector(buffer, pointer, a[2], 0), 1;
  case ARGUMENT(sendmsg, 1):
  case ARGUMENT(recvmsg, 1):
    return check_message(buffer, pointer, call->number == SYS_sendmsg), 1;
  case ARGUMENT(execve, 1):
  case ARGUMENT(execve, 2):
  case ARGUMENT(execveat, 2):
  case ARGUMENT(execveat, 3):
    return check_texts(buffer), 1;
  case ARGUMENT(poll, 0):
  case ARGUMENT(ppoll, 0):
    return check_polled(buffer), 1;
  case ARGUMENT(select, 1)... ARGUMENT(select, 3):
  case ARGUMENT(pselect6, 1)... ARGUMENT(pselect6, 3):
    return check_part(buffer, 0, (unsigned)a[0] / 8), 1;
  // The kernel reads these before it writes them.
  case ARGUMENT(select, 4):
  case ARGUMENT(pselect6, 4):
  case ARGUMENT(ppoll, 2):
    return check_whole(buffer), 1;
  case ARGUMENT(accept, 2):
  case ARGUMENT(accept4, 2):
  case ARGUMENT(getsockname, 2):
  case ARGUMENT(getpeername, 2):
  case ARGUMENT(getsockopt, 4):
  case ARGUMENT(recvfrom, 5):
    return check_part(buffer, 0, a[index - 1] ? INT : 0), 1;
  case ARGUMENT(setsockopt, 3):
    return check_part(buffer, 0, buffer.size == INT ? INT : 0), 1;
  case ARGUMENT(fcntl, 2):
    if (buffer.size != FLOCK) return 0;
    check_part(buffer, 0, 2 * sizeof(short));
    return check_part(buffer, offsetof(struct flock, l_start), offsetof(struct flock, l_pid)), 1;
  // Without SA_RESTORER, the third word is not used.
  case ARGUMENT(rt_sigaction, 1):
    return check_part(buffer, 0, 2 * LONG), check_part(buffer, 3 * LONG, SIGACTION), 1;
  case ARGUMENT(sigaltstack, 0):
    return check_part(buffer, LONG, LONG + INT), 1;
  // With UTIME_NOW or UTIME_OMIT, the seconds are not used.
  case ARGUMENT(utimensat, 2):
    return check_fields(buffer, TIMESPEC, LONG, TIMESPEC), 1;
  // The data of an event only comes back.
  case ARGUMENT(epoll_ctl, 3):
    return check_part(buffer, 0, INT), 1;
  case ARGUMENT(timer_create, 1):
  case ARGUMENT(set_robust_list, 0):
    return 1;
  case ARGUMENT(ioctl, 2):
    return buffer.size != INT;
  default:
    return 0;
  }
}

// Each type of these sizes in the tables is without padding, if check_special does not know it.
static int is_dense(const struct argument *argument) {
  size_t size = argument->size;
  if (argument->kind != FIXED) return argument->kind != SELF_SIZED && argument->kind != HANDLE;
  return size == INT || size == LONG || size == TIMESPEC || size == ITIMERSPEC;
}

void __cup_check_kernel_reads(const struct call *call, const struct argument *arguments,
                              const size_t *lengths) {
  for (int i = 0; i < 6; i++) {
    const struct argument *argument = &arguments[i];
    struct buffer buffer = {
        {.kind = CUP_USE_IN_BUFFER, call->number, i}, call->arguments[i], lengths[i]};
    if (!buffer.address || check_special(call, i, buffer)) continue;
    if (argument->kind == TEXT) {
      buffer.size = argument->size ? argument->size : PATH_MAX;
      check_text(buffer, 0);
    } else if (argument->reason == CUP_READ && !argument->layout && is_dense(argument)) {
      check_whole(buffer);
    }
  }
}
