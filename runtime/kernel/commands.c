// System calls whose argument is a pointer only for some commands.
#include "kernel/syscall.h"
#include <fcntl.h>
#include <net/if.h>
#include <net/route.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/uio.h>

enum { SIOCETHTOOL = 0x8946, SIOCSHWTSTAMP = 0x89b0, SIOCGHWTSTAMP = 0x89b1 };
enum { KERNEL_TERMIOS_SIZE = 36, TASK_NAME_SIZE = 16, NOTIFY_COOKIE_SIZE = 32 };
enum { PRCTL_SECCOMP_FILTER = 2, SECCOMP_SET_FILTER = 1 };

static void *check_argument(struct call *call, int index, size_t size, enum cup_reason reason) {
  return kernel_buffer((void *)call->arguments[index], size, reason);
}

static long perform_with(struct call *call, int index, const void *copy) {
  call->arguments[index] = (long)copy;
  return __cup_perform(call);
}

// Requests older than the convention of encoding their size. 0 for others.
static size_t legacy_ioctl_size(unsigned request, enum cup_reason *reason) {
  static const struct {
    uint16_t request, size, reason;
  } known[] = {
      {TCGETS, KERNEL_TERMIOS_SIZE, CUP_WRITE},
      {TCSETS, KERNEL_TERMIOS_SIZE, CUP_READ},
      {TCSETSW, KERNEL_TERMIOS_SIZE, CUP_READ},
      {TCSETSF, KERNEL_TERMIOS_SIZE, CUP_READ},
      {TIOCGWINSZ, sizeof(struct winsize), CUP_WRITE},
      {TIOCSWINSZ, sizeof(struct winsize), CUP_READ},
      {TIOCGPGRP, sizeof(int), CUP_WRITE},
      {TIOCSPGRP, sizeof(int), CUP_READ},
      {TIOCGSID, sizeof(int), CUP_WRITE},
      {TIOCOUTQ, sizeof(int), CUP_WRITE},
      {TIOCMGET, sizeof(int), CUP_WRITE},
      {FIONREAD, sizeof(int), CUP_WRITE},
      {FIONBIO, sizeof(int), CUP_READ},
      {FIOASYNC, sizeof(int), CUP_READ},
      {SIOCATMARK, sizeof(int), CUP_WRITE},
  };
  for (size_t i = 0; i < sizeof known / sizeof *known; i++)
    if (known[i].request == request) return *reason = known[i].reason, known[i].size;
  return request >= SIOCGIFNAME && request <= SIOCSIFTXQLEN ? sizeof(struct ifreq) : 0;
}

static long list_interfaces(struct call *call) {
  struct ifconf *list = check_argument(call, 2, sizeof *list, CUP_WRITE), copy = *list;
  copy.ifc_buf = kernel_buffer(copy.ifc_buf, copy.ifc_len < 0 ? 0 : copy.ifc_len, CUP_WRITE);
  long result = perform_with(call, 2, &copy);
  list->ifc_len = copy.ifc_len;
  return result;
}

static long interface_data(struct call *call) {
  struct ifreq copy = *(struct ifreq *)check_argument(call, 2, sizeof copy, CUP_READ);
  copy.ifr_data = kernel_buffer(copy.ifr_data, 1, CUP_WRITE);
  return perform_with(call, 2, &copy);
}

static long change_route(struct call *call) {
  // An IPv6 route is shorter, and holds no pointer.
  if (room_at((void *)call->arguments[2]) < sizeof(struct rtentry)) return __cup_perform(call);
  struct rtentry copy = *(struct rtentry *)check_argument(call, 2, sizeof copy, CUP_READ);
  copy.rt_dev = (char *)stripped((uint64_t)copy.rt_dev);
  return perform_with(call, 2, &copy);
}

long __cup_ioctl(struct call *call) {
  unsigned request = call->arguments[1];
  if (!cup_is_enriched(call->arguments[2])) return __cup_perform(call);
  if (request == SIOCGIFCONF) return list_interfaces(call);
  if (request == SIOCETHTOOL || request == SIOCSHWTSTAMP || request == SIOCGHWTSTAMP)
    return interface_data(call);
  if (request == SIOCADDRT || request == SIOCDELRT) return change_route(call);
  // Some requests encode a long where the kernel moves an int (FS_IOC_GETFLAGS, for one).
  size_t size = request >> 30 ? request >> 16 & 0x3fff : 0;
  if (size == sizeof(long)) size = sizeof(int);
  enum cup_reason reason = size && request >> 31 ? CUP_WRITE : CUP_READ;
  check_argument(call, 2, size ? size : legacy_ioctl_size(request, &reason), reason);
  return __cup_perform(call);
}

long __cup_fcntl(struct call *call) {
  int command = call->arguments[1];
  if (command == F_GETLK || command == F_OFD_GETLK)
    check_argument(call, 2, sizeof(struct flock), CUP_WRITE);
  if (command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK ||
      command == F_OFD_SETLKW)
    check_argument(call, 2, sizeof(struct flock), CUP_READ);
  if (command == F_GETOWN_EX || command == F_SETOWN_EX)
    check_argument(call, 2, sizeof(struct f_owner_ex),
                   command == F_GETOWN_EX ? CUP_WRITE : CUP_READ);
  return __cup_perform(call);
}

static long perform_with_filter(struct call *call, int index) {
  struct filter {
    unsigned short count;
    uint64_t *instructions;
  } *filter = check_argument(call, index, sizeof *filter, CUP_READ), copy;
  if (!filter) return __cup_perform(call);
  copy.count = filter->count;
  copy.instructions = kernel_buffer(filter->instructions, copy.count * sizeof(uint64_t), CUP_READ);
  return perform_with(call, index, &copy);
}

long __cup_prctl(struct call *call) {
  int command = call->arguments[0];
  if (command == PR_SET_SECCOMP && call->arguments[1] == PRCTL_SECCOMP_FILTER)
    return perform_with_filter(call, 2);
  if (command == PR_GET_NAME) check_argument(call, 1, TASK_NAME_SIZE, CUP_WRITE);
  if (command == PR_SET_NAME && room_at((void *)call->arguments[1]) < TASK_NAME_SIZE - 1)
    __cup_kernel_text((char *)call->arguments[1]);
  return __cup_perform(call);
}

long __cup_seccomp(struct call *call) {
  return (int)call->arguments[0] == SECCOMP_SET_FILTER ? perform_with_filter(call, 2)
                                                       : __cup_perform(call);
}

long __cup_setsockopt(struct call *call) {
  int option = call->arguments[2];
  int is_filter = (int)call->arguments[1] == SOL_SOCKET && (int)call->arguments[4] == 16 &&
                  (option == SO_ATTACH_FILTER || option == SO_ATTACH_REUSEPORT_CBPF);
  return is_filter ? perform_with_filter(call, 3) : __cup_perform(call);
}

long __cup_ptrace(struct call *call) {
  int request = call->arguments[0];
  // The word to poke is data, whatever it looks like.
  if (request == PTRACE_POKETEXT || request == PTRACE_POKEDATA || request == PTRACE_POKEUSER)
    return RAW(SYS_ptrace, request, call->arguments[1], stripped(call->arguments[2]),
               call->arguments[3]);
  if ((request != PTRACE_GETREGSET && request != PTRACE_SETREGSET) || !call->arguments[3])
    return __cup_perform(call);
  struct iovec *set = check_argument(call, 3, sizeof *set, CUP_WRITE), copy = *set;
  copy.iov_base = kernel_buffer(copy.iov_base, copy.iov_len,
                                request == PTRACE_GETREGSET ? CUP_WRITE : CUP_READ);
  long result = perform_with(call, 3, &copy);
  set->iov_len = copy.iov_len;
  return result;
}

// With SIGEV_THREAD the value is a buffer that the kernel reads; otherwise it must come back as is.
long __cup_mq_notify(struct call *call) {
  struct sigevent *event = check_argument(call, 1, sizeof *event, CUP_READ);
  if (!event || event->sigev_notify != SIGEV_THREAD) return __cup_perform(call);
  struct sigevent copy = *event;
  copy.sigev_value.sival_ptr =
      kernel_buffer(copy.sigev_value.sival_ptr, NOTIFY_COOKIE_SIZE, CUP_READ);
  return perform_with(call, 1, &copy);
}
