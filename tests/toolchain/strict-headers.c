/* Uses libc's macros in ways that give no warning on glibc. */
#include <assert.h>
#include <ctype.h>
#include <math.h>
#include <netinet/in.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/errno.h>
#include <sys/fcntl.h>
#include <sys/poll.h>
#include <sys/select.h>
#include <sys/signal.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/termios.h>
#include <wait.h>

static int count_headers(void) {
  union {
    struct cmsghdr aligned;
    char bytes[3 * CMSG_SPACE(sizeof(int))];
  } control;
  struct msghdr message;
  struct cmsghdr *header;
  int count = 0;
  memset(&message, 0, sizeof message);
  message.msg_control = &control;
  message.msg_controllen = sizeof control;
  for (header = CMSG_FIRSTHDR(&message); header; header = CMSG_NXTHDR(&message, header)) {
    header->cmsg_len = CMSG_LEN(sizeof(int));
    count++;
    if (count < 3) ((struct cmsghdr *)(void *)(control.bytes + count * 24))->cmsg_len = 20;
  }
  return count;
}

int main(int count, char **words) {
  double zero = count - 1, huge = -1 / zero;
  float tiny = 1e-40f;
  dev_t device = makedev(8u, 1u);
  fd_set set;
  FD_ZERO(&set);
  FD_SET(count, &set);
  assert(FD_ISSET(count, &set) && !isspace(words[0][0]) && WIFEXITED(count - 1));
  printf("%d %d %d %d ", isnan(zero / zero), isinf(huge), isfinite(huge), isnormal(tiny));
  printf("%d %d %d ", !signbit(huge), fpclassify(tiny) == FP_SUBNORMAL, isless(huge, zero));
  printf("%u %u %d", major(device), minor(device), count_headers());
  return 0;
}
