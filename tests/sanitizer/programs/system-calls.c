// The sockets here are never connected, and no request changes an interface or a route.
#include "scenario.h"
#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <net/if.h>
#include <netinet/in.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SYS_futex_waitv = 449, SYS_fchmodat2 = 452, SYS_getxattrat = 464 };

union semaphore_argument {
  int value;
  void *buffer;
};

OK(capabilities_of_each_version) {
  struct __user_cap_header_struct header = {0};
  struct __user_cap_data_struct one, two[2];
  EXPECT(syscall(SYS_capget, &header, &one) == -1 && header.version == _LINUX_CAPABILITY_VERSION_3);
  EXPECT(!syscall(SYS_capget, &header, two) && !syscall(SYS_capset, &header, two));
  header.version = _LINUX_CAPABILITY_VERSION_1;
  EXPECT(!syscall(SYS_capget, &header, &one) && one.permitted == two[0].permitted);
}

BUG(one_capability_record, "heap-buffer-overflow: write of 24 bytes at offset 0 of a 12-byte") {
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
  syscall(SYS_capget, &header, malloc(12)); // <-
}

OK(semaphores_messages_and_segments) {
  unsigned short values[3] = {1, 2, 3};
  struct semid_ds status;
  int set = semget(IPC_PRIVATE, 3, 0600);
  union semaphore_argument argument = {.buffer = values};
  int failures = semctl(set, 0, SETALL, argument);
  argument.value = 7;
  failures |= semctl(set, 1, SETVAL, argument) | semop(set, &(struct sembuf){2, -1, 0}, 1);
  failures |= semctl(set, 0, GETALL, values) | semctl(set, 0, IPC_STAT, &status);
  EXPECT(!semctl(set, 0, IPC_RMID) && !failures && values[1] == 7 && values[2] == 2);

  struct {
    long type;
    char text[8];
  } sent = {1, "message"}, got;
  struct msqid_ds queue_status;
  int queue = msgget(IPC_PRIVATE, 0600);
  failures = msgsnd(queue, &sent, 8, 0) | msgctl(queue, IPC_STAT, &queue_status);
  failures |= msgrcv(queue, &got, 8, 0, IPC_NOWAIT) != 8;
  EXPECT(!msgctl(queue, IPC_RMID, NULL) && !failures && !strcmp(got.text, "message"));
  EXPECT(shmctl(0, SHM_INFO, malloc(sizeof(struct shm_info))) >= 0);
}

// The set belongs to the parent, which removes it after the child's report.
BUG(too_few_semaphore_values, "heap-buffer-overflow: write of 6 bytes at offset 0 of a 4-byte") {
  int set = semget(IPC_PRIVATE, 3, 0600), status;
  if (!fork()) _exit(semctl(set, 0, GETALL, malloc(4)));
  wait(&status);
  semctl(set, 0, IPC_RMID);
  if (WIFSIGNALED(status)) abort();
}

BUG(message_without_room_for_its_type, "heap-buffer-overflow: write of 16 bytes") {
  msgrcv(-1, malloc(8), 8, 0, IPC_NOWAIT); // <-
}

BUG(small_segment_status, "heap-buffer-overflow: write of 112 bytes at offset 0 of a 48-byte") {
  shmctl(-1, IPC_STAT, malloc(48)); // <-
}

// No interface has this index.
OK(requests_depend_on_the_sockets_domain) {
  struct {
    struct in6_addr address;
    int prefix, index;
  } request = {.prefix = 64, .index = INT32_MAX};
  EXPECT(ioctl(socket(AF_INET6, SOCK_DGRAM, 0), SIOCDIFADDR, &request) == -1 && errno != EFAULT);
  EXPECT(ioctl(-1, SIOCSIFADDR, &request) == -1 && errno == EBADF);
  EXPECT(ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCGIFCONF, opaque((void *)8)) && errno == EFAULT);
}

BUG(small_interface_request, "heap-buffer-overflow: read of 40 bytes at offset 0 of a 24-byte") {
  ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCSIFADDR, calloc(24, 1)); // <-
}

BUG(short_filter, "heap-buffer-overflow: read of 16 bytes at offset 0 of a 8-byte") {
  setsockopt(-1, SOL_SOCKET, SO_ATTACH_FILTER, &(struct sock_fprog){2, malloc(8)}, 16); // <-
}

BUG(small_process_setting, "heap-buffer-overflow: write of 4 bytes at offset 0 of a 1-byte") {
  prctl(PR_GET_PDEATHSIG, malloc(1)); // <-
}

BUG(small_lock_hint, "heap-buffer-overflow: write of 8 bytes at offset 0 of a 4-byte") {
  fcntl(0, F_GET_RW_HINT, malloc(4)); // <-
}

BUG(path_of_a_recent_call, "heap-buffer-overflow: read of 1 byte at offset 1 of a 1-byte") {
  syscall(SYS_fchmodat2, -1, memset(malloc(1), 'x', 1), 0, 0); // <-
}

BUG(small_attribute_value, "heap-buffer-overflow: write of 9 bytes at offset 0 of a 8-byte") {
  struct iovec value = {malloc(8), 9};
  syscall(SYS_getxattrat, -1, "", 0, "user.x", &value, sizeof value); // <-
}

OK(arguments_that_the_kernel_does_not_read_in_full) {
  fd_set none = {0};
  EXPECT(!select(1 << 20, &none, NULL, NULL, &(struct timeval){0}));
  EXPECT(!prctl(PR_SET_NAME, memset(malloc(15), 'x', 15)));
  int *futex = malloc(4);
  free(futex);
  EXPECT(syscall(SYS_futex, futex, FUTEX_WAKE_PRIVATE, 1) <= 0);
}

OK(asynchronous_requests) {
  aio_context_t context = 0;
  if (syscall(SYS_io_setup, 2, &context)) return EXPECT(errno == ENOSYS || errno == EPERM);
  char *text = strdup("abcd");
  int file = memfd_create("file", 0);
  struct iovec part = {text, 2};
  struct iocb first = {.aio_lio_opcode = IOCB_CMD_PWRITE,
                       .aio_fildes = file,
                       .aio_buf = (uintptr_t)text,
                       .aio_nbytes = 4};
  struct iocb second = {.aio_lio_opcode = IOCB_CMD_PREADV,
                        .aio_fildes = file,
                        .aio_buf = (uintptr_t)&part,
                        .aio_nbytes = 1,
                        .aio_offset = 2};
  struct io_event events[2];
  EXPECT(syscall(SYS_io_submit, context, 2L, (struct iocb *[]){&first, &second}) == 2);
  EXPECT(syscall(SYS_io_getevents, context, 2L, 2L, events, NULL) == 2 && !strcmp(text, "cdcd"));
  EXPECT(events[1].obj == (uintptr_t)&second && first.aio_buf == (uintptr_t)text);
}

OK(pointers_in_structures) {
  int *word = calloc(1, 4), status, child_file = -1;
  uint64_t waiter[3] = {1, (uintptr_t)word, 2 | FUTEX_PRIVATE_FLAG};
  EXPECT(syscall(SYS_futex_waitv, waiter, 1, 0, NULL, 0) == -1);
  EXPECT((errno == EAGAIN || errno == ENOSYS) && waiter[1] == (uintptr_t)word);

  enum { WITH_DESCRIPTOR = 0x1000 };
  uint64_t arguments[8] = {WITH_DESCRIPTOR, (uintptr_t)&child_file, [4] = SIGCHLD};
  long child = syscall(SYS_clone3, arguments, sizeof arguments);
  if (!child) _exit(5);
  if (child < 0) return EXPECT(errno == ENOSYS);
  EXPECT(wait(&status) == child && WEXITSTATUS(status) == 5 && child_file >= 0);
}
