#include "scenario.h"
#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <linux/filter.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096, READ_WRITE = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

static char *map(size_t size) {
  return opaque((char *)mmap(NULL, size, READ_WRITE, ANONYMOUS, -1, 0));
}
static int zeros(void) { return open("/dev/zero", O_RDWR); }

static int status_of(pid_t child) {
  int status;
  return waitpid(child, &status, 0) == child ? WEXITSTATUS(status) : -1;
}

OK(descriptor_passed_in_a_message) {
  int pair[2], file = zeros();
  char *got = malloc(3), control[CMSG_SPACE(sizeof file)] = {0};
  socketpair(AF_UNIX, SOCK_DGRAM, 0, pair);
  struct iovec out = {"abc", 3}, in = {got, 3};
  struct msghdr message = {
      .msg_iov = &out, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  *CMSG_FIRSTHDR(&message) = (struct cmsghdr){
      .cmsg_len = CMSG_LEN(sizeof file), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &file, sizeof file);
  EXPECT(sendmsg(pair[0], &message, 0) == 3);
  message.msg_iov = &in;
  EXPECT(recvmsg(pair[1], &message, 0) == 3 && message.msg_control == control && got[2] == 'c');
  EXPECT(*(int *)CMSG_DATA(CMSG_FIRSTHDR(&message)) > file);

  struct mmsghdr many[2] = {{{.msg_iov = &out, .msg_iovlen = 1}, 0},
                            {{.msg_iov = &out, .msg_iovlen = 1}, 0}};
  EXPECT(syscall(SYS_sendmmsg, pair[0], many, 2, 0) == 2);
  many[0].msg_hdr.msg_iov = many[1].msg_hdr.msg_iov = &in;
  EXPECT(recvmmsg(pair[1], many, 2, 0, NULL) == 2 && many[1].msg_len == 3);
  struct sock_filter accept_all = BPF_STMT(BPF_RET | BPF_K, 0xffff);
  struct sock_fprog filter = {1, &accept_all};
  EXPECT(!setsockopt(pair[1], SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter));
}

OK(interface_list) {
  struct ifreq interfaces[32];
  struct ifconf list = {sizeof interfaces, {.ifcu_req = interfaces}};
  EXPECT(!ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCGIFCONF, &list));
  EXPECT(list.ifc_req == interfaces && list.ifc_len < (int)sizeof interfaces);
}

OK(opaque_pointers_come_back_untouched) {
  char *cookie = malloc(1);
  sigset_t set;
  siginfo_t info;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  sigprocmask(SIG_BLOCK, &set, NULL);
  EXPECT(!sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = cookie}));
  EXPECT(sigwaitinfo(&set, &info) == SIGUSR1 && info.si_value.sival_ptr == cookie);
  int poller = epoll_create1(0), ends[2];
  struct epoll_event event = {EPOLLOUT, {.ptr = cookie}};
  EXPECT(!pipe(ends) && !epoll_ctl(poller, EPOLL_CTL_ADD, ends[1], &event));
  EXPECT(epoll_pwait(poller, &event, 1, 0, &set) == 1 && event.data.ptr == cookie);
  EXPECT(!pselect(0, NULL, NULL, NULL, &(struct timespec){0, 1}, &set));
}

OK(bad_plain_pointers_get_the_kernels_answer) {
  EXPECT(read(zeros(), opaque((char *)NULL), 1) == -1 && errno == EFAULT);
  EXPECT(write(zeros(), opaque((char *)malloc(1)) + 1, 0) == 0 &&
         lseek(zeros(), -1, SEEK_CUR) == 0);
}

static int in_clone(void *flag) { return sprintf(flag, "%d", 12); }

OK(every_way_to_start_a_process) {
  char *arguments[2000] = {strdup("sh"), "-c", "exit $CODE"},
       *environment[] = {strdup("CODE=9"), NULL};
  for (int i = 3; i < 1999; i++) arguments[i] = strdup("padding");
  pid_t child;
  EXPECT(!posix_spawnp(&child, "sh", NULL, NULL, arguments, environment) && status_of(child) == 9);
  if (!(child = vfork())) _exit(execve("/bin/sh", arguments, environment));
  EXPECT(status_of(child) == 9);
  if (!(child = fork())) _exit(fexecve(open("/bin/sh", O_RDONLY), arguments, environment));
  EXPECT(status_of(child) == 9 && WEXITSTATUS(system("exit 5")) == 5);
  char line[8], *stack = malloc(1 << 16);
  EXPECT(fgets(line, sizeof line, popen("echo hi", "r")) && !strcmp(line, "hi\n"));
  EXPECT(status_of(clone(in_clone, stack + (1 << 16), CLONE_VM | SIGCHLD, line)) == 2 &&
         !strcmp(line, "12"));
}

OK(system_call_in_assembly) {
  char *byte = malloc(1);
  long result = SYS_read, file = zeros();
  __asm__ volatile("syscall"
                   : "+a"(result)
                   : "D"(file), "S"(byte), "d"(1L)
                   : "rcx", "r11", "memory");
  EXPECT(result == 1 && !*byte);
}

OK(mappings_are_trimmed_split_and_refilled) {
  char *pages = map(5 * PAGE - 100);
  pages[5 * PAGE - 1] = 1;
  EXPECT(!munmap(pages, PAGE) && !munmap(pages + 4 * PAGE, PAGE) &&
         !munmap(pages + 2 * PAGE, PAGE));
  pages[PAGE] = pages[4 * PAGE - 1] = 1;
  EXPECT(mmap(pages, 3 * PAGE, READ_WRITE, ANONYMOUS | MAP_FIXED, -1, 0) == pages);
  memset(pages, 1, opaque(4 * PAGE));
  EXPECT(!madvise(pages, PAGE, MADV_DONTNEED) && !pages[0] && !munmap(pages, 4 * PAGE));
  EXPECT(mmap(pages, PAGE, READ_WRITE, ANONYMOUS | MAP_FIXED, -1, 0) == pages);
  opaque(pages)[PAGE - 1] = 1;
}

OK(remapping) {
  char *pages = map(4 * PAGE);
  EXPECT(mremap(pages, 4 * PAGE, PAGE, 0) == pages && mremap(pages, PAGE, 2 * PAGE, 0) == pages);
  pages[2 * PAGE - 1] = 7;
  char *moved = mremap(pages, 2 * PAGE, 4000 * PAGE, MREMAP_MAYMOVE);
  EXPECT(moved[2 * PAGE - 1] == 7 && !moved[4000 * PAGE - 1]);
  for (int i = 0; i < 5000; i++) munmap(map(PAGE), PAGE);
}

OK(code_in_a_mapping_can_be_called) {
  char *code = map(PAGE);
  memcpy(code, "\x8d\x47\x01\xc3", 4); // lea eax, [rdi + 1]; ret
  mprotect(code, PAGE, PROT_READ | PROT_EXEC);
  EXPECT(((int (*)(int))code)(41) == 42);
}

BUG(read_too_much, "heap-buffer-overflow: write of 9 bytes at offset 0 of a 8-byte") {
  use(read(zeros(), malloc(8), 9)); // <-
}

BUG(by_number, "stack-buffer-overflow: read of 5 bytes at offset 0 of a 4-byte") {
  char bytes[4] = "";
  syscall(SYS_write, zeros(), bytes, 5); // <-
}

BUG(in_a_vector, "heap-buffer-overflow: write of 5 bytes at offset 0 of a 4-byte") {
  use(readv(zeros(), &(struct iovec){malloc(4), 5}, 1)); // <-
}

BUG(unterminated_path, "heap-buffer-overflow: read of 1 byte at offset 2 of a 2-byte") {
  open(memcpy(malloc(2), "/x", 2), O_RDONLY); // <-
}

BUG(unterminated_arguments, "stack-buffer-overflow: read of 8 bytes at offset 8 of a 8-byte") {
  char *arguments[] = {"true"};
  execv("/bin/true", arguments); // <-
}

BUG(address_too_small, "heap-buffer-overflow: write of 16 bytes at offset 0 of a 2-byte") {
  getsockname(socket(AF_UNIX, SOCK_STREAM, 0), malloc(2), &(socklen_t){16}); // <-
}

BUG(too_many_descriptors, "stack-buffer-overflow: write of 16 bytes at offset 0 of a 8-byte") {
  poll(&(struct pollfd){-1, 0, 0}, 2, 0); // <-
}

BUG(small_ioctl_result, "heap-buffer-overflow: write of 4 bytes at offset 0 of a 2-byte") {
  ioctl(0, FIONREAD, malloc(2)); // <-
}

BUG(small_time, "heap-buffer-overflow: write of 16 bytes at offset 0 of a 8-byte") {
  clock_gettime(CLOCK_MONOTONIC, malloc(8)); // <-
}

BUG(freed_buffer, "heap-use-after-free: read of 3 bytes") {
  char *text = strdup("abc");
  free(text);
  use(write(zeros(), text, 3)); // <-
}

BUG(before_mapping, "mmap-buffer-overflow: read of 1 byte at offset -1 of a 4096-byte mmap") {
  use(map(PAGE)[-1]); // <-
}

BUG(trimmed_tail, "mmap-buffer-overflow: write of 1 byte at offset 4096 of a 4096-byte") {
  char *pages = map(2 * PAGE);
  munmap(pages + PAGE, PAGE);
  use(map(PAGE));
  pages[PAGE] = 1; // <-
}

BUG(unmapped, "heap-use-after-free: write of 1 byte at offset 0 of a 4096-byte mmap") {
  char *page = map(PAGE);
  munmap(page, PAGE);
  use(map(PAGE));
  *page = 1; // <-
}

BUG(moved_away, "heap-use-after-free") {
  char *page = map(PAGE);
  use(mremap(page, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, map(PAGE)));
  *page = 1; // <-
}

BUG(shared_segment, "mmap-buffer-overflow: write of 1 byte at offset 8192 of a 8192-byte") {
  int segment = shmget(IPC_PRIVATE, 2 * PAGE, 0600);
  char *shared = shmat(segment, NULL, 0);
  shmctl(segment, IPC_RMID, NULL);
  shared[2 * PAGE] = 1; // <-
}
