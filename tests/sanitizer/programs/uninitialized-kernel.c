// What the kernel reads and writes, and the jumps between stacks, in the second build.
// flags: -fsanitize=memory
#include "scenario.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <sanitizer/msan_interface.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

static volatile int sink;
#define BRANCH(value) ((value) ? (void)sink++ : (void)0)
#define WRITTEN(object) __msan_check_mem_is_initialized(&(object), sizeof(object))

static int ends[2];
static int pipe_with(const char *text) {
  EXPECT(!pipe(ends) && write(ends[1], text, strlen(text)) >= 0);
  return ends[0];
}

NOINLINE static long pass_on(long a, long b, long c, ...) { return a + b + c; }

// Leaves unwritten shadows on the stack below, and where arguments and results are passed.
NOINLINE static void leave_shadows(void) {
  long bytes[2048];
  use(bytes);
  pass_on(bytes[0], bytes[1], bytes[2], bytes[3], bytes[4], bytes[5], bytes[6], bytes[7]);
}

BUG(argument, "use-of-uninitialized-value: argument 2 of system call 8 ") {
  long offset;                // origin
  lseek(0, offset, SEEK_SET); // <-
}

BUG(argument_of_cancellation_point, "use-of-uninitialized-value: argument 3 of system call 0 ") {
  char byte;
  size_t size;
  pthread_testcancel();
  read(0, &byte, size & 1); // <-
}

BUG(exit_status, "use-of-uninitialized-value: argument 1 of system call 231 ") {
  int status;
  _exit(status); // <-
}

BUG(buffer, "use-of-uninitialized-value: byte 3 ...argument 2 of system call 1 ") {
  char *bytes = malloc(8); // origin
  memcpy(bytes, "abc", 3);
  pipe_with("");
  write(ends[1], bytes, 8); // <-
}

BUG(part_of_vector, "use-of-uninitialized-value") {
  char bytes[8];
  pipe_with("");
  writev(ends[1], (struct iovec[]){{"a", 1}, {bytes, 8}}, 2); // <-
}

BUG(path, "use-of-uninitialized-value: byte 1 of the buffer in argument 1") {
  char path[8];
  path[0] = '/';
  path[7] = 0;
  access(path, F_OK); // <-
}

BUG(field_of_structure, "use-of-uninitialized-value: byte 8 of the buffer") {
  struct timespec pause;
  pause.tv_sec = 0;
  nanosleep(&pause, NULL); // <-
}

BUG(mask_of_handler, "use-of-uninitialized-value") {
  struct sigaction action;
  action.sa_handler = SIG_IGN;
  action.sa_flags = 0;
  sigaction(SIGUSR1, &action, NULL); // <-
}

BUG(port_of_address, "use-of-uninitialized-value: byte 2 of the buffer") {
  struct sockaddr_in address;
  address.sin_family = AF_INET;
  bind(-1, (void *)&address, sizeof address); // <-
}

BUG(after_short_read, "use-of-uninitialized-value") {
  char bytes[8]; // origin
  EXPECT(read(pipe_with("abc"), bytes, 8) == 3 && bytes[2] == 'c');
  BRANCH(bytes[3]); // <-
}

BUG(after_short_read_of_stream, "use-of-uninitialized-value") {
  char bytes[8];
  FILE *stream = fdopen(pipe_with("abc"), "r");
  close(ends[1]);
  EXPECT(fread(bytes, 1, 8, stream) == 3 && bytes[2] == 'c');
  BRANCH(bytes[3]); // <-
}

BUG(unterminated_link, "use-of-uninitialized-value") {
  char path[4096];
  EXPECT(readlink("/proc/self/exe", path, sizeof path) > 0);
  sink = strlen(path); // <-
}

BUG(after_failed_call, "use-of-uninitialized-value") {
  struct stat status;
  stat("/no/such/file", &status);
  BRANCH(status.st_size); // <-
}

BUG(moved_mapping, "use-of-uninitialized-value") {
  char *pages = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  memcpy(pages, malloc(8), 8); // origin
  pages = mremap(pages, 4096, 1 << 20, MREMAP_MAYMOVE);
  BRANCH(pages[5000]);
  BRANCH(pages[0]); // <-
}

static void *use_argument(void *place) { return BRANCH(*(int *)place), NULL; }

BUG(in_thread, "use-of-uninitialized-value") {
  pthread_t thread;
  int shared; // origin
  pthread_create(&thread, NULL, use_argument, &shared);
  pthread_join(thread, NULL);
}

OK(results) {
  struct stat status;
  struct timespec now;
  char folder[4096], parts[2][4];
  int waiting, file = pipe_with("abcdef");
  fenv_t environment;
  EXPECT(!stat("/", &status) && !clock_gettime(CLOCK_REALTIME, &now) && !fegetenv(&environment));
  WRITTEN(status), WRITTEN(now), WRITTEN(environment);
  EXPECT(*getcwd(folder, sizeof folder) == '/' && *realpath("/dev/../", folder) == '/');
  EXPECT(!ioctl(file, FIONREAD, &waiting) && waiting == 6);
  EXPECT(readv(file, (struct iovec[]){{parts[0], 4}, {parts[1], 4}}, 2) == 6 && parts[1][1] == 'f');
  DIR *root = opendir("/");
  for (struct dirent *entry; (entry = readdir(root));) BRANCH(strlen(entry->d_name));
}

OK(padding_and_unused_fields) {
  struct sigaction action, former;
  action.sa_handler = SIG_IGN;
  action.sa_flags = 0;
  sigemptyset(&action.sa_mask);
  EXPECT(!sigaction(SIGUSR1, &action, &former) && former.sa_handler == SIG_DFL);

  struct sockaddr_in internet;
  internet.sin_family = AF_INET;
  internet.sin_port = internet.sin_addr.s_addr = 0;
  bind(-1, (void *)&internet, sizeof internet);
  struct sockaddr_un local;
  local.sun_family = AF_UNIX;
  strcpy(local.sun_path, "name");
  bind(-1, (void *)&local, sizeof local);

  struct flock lock;
  lock.l_type = F_RDLCK;
  lock.l_whence = lock.l_start = lock.l_len = 0;
  fcntl(-1, F_SETLK, &lock);
  struct timespec times[2];
  times[0].tv_nsec = times[1].tv_nsec = UTIME_OMIT;
  futimens(-1, times);
  stack_t stack;
  stack.ss_flags = SS_DISABLE;
  EXPECT(!sigaltstack(&stack, NULL));

  struct pollfd polled;
  polled.fd = pipe_with("a");
  polled.events = POLLIN;
  EXPECT(poll(&polled, 1, 0) == 1 && polled.revents == POLLIN);
  struct epoll_event event, events[4];
  int set = epoll_create1(0);
  event.events = EPOLLIN;
  event.data.fd = 7;
  EXPECT(!epoll_ctl(set, EPOLL_CTL_ADD, polled.fd, &event));
  EXPECT(epoll_wait(set, events, 4, 0) == 1 && events[0].data.fd == 7);
}

OK(arguments_not_given) {
  leave_shadows();
  EXPECT(fcntl(0, F_GETFL) >= 0);
  leave_shadows();
  EXPECT(syscall(SYS_getpid) > 0);
  leave_shadows();
  EXPECT(prctl(PR_GET_DUMPABLE) >= 0);
  leave_shadows();
  EXPECT(!ioctl(pipe_with(""), FIOCLEX));
}

OK(bad_pointers) {
  EXPECT(access((char *)8, F_OK) && errno == EFAULT);
  pipe_with("");
  EXPECT(write(ends[1], (void *)0x300000000000, 8) <= 8);
  void *shadow = (void *)0x500000000000;
  EXPECT(mmap(shadow, 4096, 0, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED);
}

OK(messages) {
  int pair[2], type;
  char byte, control[CMSG_SPACE(sizeof(int))], received[sizeof control];
  socklen_t size = sizeof type;
  EXPECT(!socketpair(AF_UNIX, SOCK_DGRAM, 0, pair));
  EXPECT(!getsockopt(pair[0], SOL_SOCKET, SO_TYPE, &type, &size) && type == SOCK_DGRAM);
  struct msghdr message = {0, 0, &(struct iovec){"x", 1}, 1, 0, control, sizeof control};
  struct cmsghdr *header = CMSG_FIRSTHDR(&message);
  header->cmsg_len = CMSG_LEN(sizeof(int));
  header->cmsg_level = SOL_SOCKET;
  header->cmsg_type = SCM_RIGHTS;
  memcpy(CMSG_DATA(header), pair, sizeof(int));
  EXPECT(sendmsg(pair[0], &message, 0) == 1);
  message.msg_iov->iov_base = &byte;
  message.msg_control = received;
  EXPECT(recvmsg(pair[1], &message, 0) == 1 && byte == 'x');
  EXPECT(*(int *)CMSG_DATA(CMSG_FIRSTHDR(&message)) > pair[1]);
}

OK(mapped_again) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS;
  char *page = mmap(0, 4096, PROT_READ | PROT_WRITE, flags, -1, 0);
  memcpy(page, malloc(8), 8);
  EXPECT(mmap(page, 4096, PROT_READ | PROT_WRITE, flags | MAP_FIXED, -1, 0) == page && !*page);
  memcpy(page, malloc(8), 8);
  EXPECT(!madvise(page, 4096, MADV_DONTNEED) && !*page);
}

OK(children) {
  int status;
  leave_shadows();
  pid_t child = vfork();
  if (!child) _exit(5);
  EXPECT(waitpid(child, &status, 0) == child && WEXITSTATUS(status) == 5);
  leave_shadows();
  EXPECT(!system("exit 0"));
}

static volatile int signals;
static void on_signal(int number, siginfo_t *info, void *context) {
  EXPECT(number == info->si_signo && ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP]);
  leave_shadows();
  signals++;
}

OK(signals_between_calls) {
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO};
  sigaction(SIGALRM, &action, NULL);
  sigaction(SIGABRT, &action, NULL);
  leave_shadows();
  raise(SIGABRT);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
  while (signals < 100) BRANCH(pass_on(1, 2, 3) != 6);
}

static jmp_buf back;
static ucontext_t outer, inner;
static void coroutine(int first, int second) {
  EXPECT(first == 1 && second == 2);
  leave_shadows();
}

OK(jumps) {
  if (!setjmp(back)) leave_shadows(), longjmp(back, 1);
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = malloc(1 << 18), .ss_size = 1 << 18};
  inner.uc_link = &outer;
  makecontext(&inner, (void (*)(void))coroutine, 2, 1, 2);
  leave_shadows();
  EXPECT(!swapcontext(&outer, &inner));
}

static _Thread_local int own;
static void *use_own(void *unused) {
  int unwritten;
  BRANCH(own || errno == 12345);
  own = unwritten;
  leave_shadows();
  return unused;
}

OK(threads) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  for (int i = 0; i < 6; i++) {
    pthread_t thread;
    void *result;
    if (i == 3) pthread_attr_setstack(&attributes, malloc(1 << 18), 1 << 18);
    EXPECT(!pthread_create(&thread, &attributes, use_own, NULL));
    EXPECT(!pthread_join(thread, &result) && !result);
  }
}
