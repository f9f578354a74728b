// A `main` program whose input is a list of steps, two bytes each: a letter and a value. Each step
// first looks at one kind of state, and then changes it. All that was seen decides the edges taken
// at the end, and the exit status.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <locale.h>
#include <pthread.h>
#include <sanitizer/asan_interface.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#define MEGABYTE (1 << 20)
#define FOUR(step, first) step(first) step(first + 1) step(first + 2) step(first + 3)

int use_objects(int value);

static uint32_t digest;
static volatile int sink;
static int zeroed, initialized = 7;
static __thread int thread_local_value = 5;
static char large[64 * MEGABYTE], table[MEGABYTE] = {1};
static char *early_small, *early_large, *early_mapping, *early_arena;
static const char *input_path;
static int input, early_file;

void see(long value) { digest = (digest ^ value) * 0x9e3779b1 + (digest >> 15) + 1; }

static void see_and_set(char *place, int value) {
  see(*(volatile char *)place);
  *place = value | 1;
}

static void show_digest(void) {
#define SHOW(bit)                                                                                  \
  if (digest >> (bit) & 1) sink += (bit);
  FOUR(SHOW, 8) FOUR(SHOW, 12) FOUR(SHOW, 16) FOUR(SHOW, 20) FOUR(SHOW, 24) FOUR(SHOW, 28)
}

static char *map(size_t size) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

__attribute__((constructor)) static void prepare(void) {
  early_small = calloc(256, 1);
  early_large = memset(malloc(2 * MEGABYTE), 3, 2 * MEGABYTE);
  early_mapping = map(MEGABYTE);
  early_arena = malloc(256);
  if (getenv("EARLY_POISON")) ASAN_POISON_MEMORY_REGION(early_arena + 64, 8);
  early_file = open("/dev/zero", O_RDONLY);
  atexit(show_digest);
}

static void on_signal(int number) { see(number); }
static void leave_handler(int number) { see(number), exit(digest % 2); }
static void at_end(void) { see(++zeroed); }
static void *work(void *argument) { return see(1), argument; }

static int descend(int depth) {
  volatile char frame[4000];
  frame[depth] = 1;
  if (!depth) exit(digest % 2);
  return descend(depth - 1) + frame[depth];
}

static void work_in_fiber(int value) {
  see(zeroed++);
  if (value % 4 == 0) exit(digest % 2);
}

static void run_fiber(int value) {
  ucontext_t caller, fiber;
  getcontext(&fiber);
  fiber.uc_stack = (stack_t){.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
  fiber.uc_link = &caller;
  makecontext(&fiber, (void (*)(void))work_in_fiber, 1, value);
  swapcontext(&caller, &fiber);
}

static void see_file(int file) {
  unsigned char bytes[3] = {0};
  struct stat status;
  see(file);
  see(fstat(file, &status) ? errno : status.st_size + S_ISREG(status.st_mode));
  see(fcntl(file, F_GETFD) + fcntl(file, F_GETFL) + isatty(file));
  see(lseek(file, 0, SEEK_CUR));
  see(read(file, bytes, sizeof bytes));
  see(bytes[0] + bytes[2]);
}

static void use_memory(int step, int value) {
  char *block;
  switch (step) {
  case 'a':
    see(zeroed++ + initialized++ + thread_local_value++);
    return see_and_set(&table[value * 4096], value);
  case 'b':
    return see_and_set(&large[value % 8 * 8 * MEGABYTE], value);
  case 'c':
    // Beyond its start, a new object holds what the memory held before.
    block = malloc(300 + value * 500);
    return see_and_set(block + 299, value);
  case 'd':
    block = malloc((1 + value % 40) * MEGABYTE);
    see_and_set(block + 5000, value);
    block = realloc(block, (1 + value % 50) * MEGABYTE);
    see(block[5000]);
    return value % 2 ? free(block) : (void)0;
  case 'e':
    see(!early_small);
    if (early_small) see_and_set(early_small + value, value);
    if (value % 2) free(early_small), early_small = NULL;
    return see_and_set(early_mapping + value * 4096, value);
  case 'f':
    see_and_set(early_large + value * 4096, value);
    early_large = realloc(early_large, (1 + value % 4) * MEGABYTE);
    return;
  case 'g':
    block = map(3 * 4096);
    see_and_set(block, value);
    if (value & 1) block = mremap(block, 3 * 4096, MEGABYTE, MREMAP_MAYMOVE);
    if (value & 2) munmap(block + 4096, 4096);
    if (value & 4) mprotect(block, 4096, PROT_READ);
    return;
  case 'h':
    for (int i = 0; i < 256; i += 8) see(__asan_address_is_poisoned(early_arena + i));
    ASAN_POISON_MEMORY_REGION(early_arena + value % 32 * 8, 8);
    return;
  case 'i':
    return see(use_objects(value));
  }
}

static void use_files(int step, int value) {
  char *mapped;
  int pair[2];
  switch (step) {
  case 'j':
    return see_file(open(value % 4 ? input_path : "/dev/null", value & 4 ? O_CLOEXEC : O_RDONLY));
  case 'k':
    see(posix_fadvise(value & 64 ? 1 : input, 0, value % 5 - 1, value / 8 % 8));
    see(lseek(input, value % 9 - 3, value % 3));
    return see_file(value % 8);
  case 'l':
    return see(close(value % 8));
  case 'm':
    see(dup2(early_file, value % 8));
    see(fcntl(early_file, F_SETFD, value % 2));
    return see(pipe2(pair, O_NONBLOCK) + pair[0]);
  case 'n':
    mapped = mmap(NULL, 2, PROT_READ, MAP_PRIVATE, open(input_path, O_RDONLY), 0);
    if (mapped == MAP_FAILED) return;
    if (value & 1) madvise(mapped, 2, MADV_DONTNEED);
    see(mapped[1] + mapped[100]);
    return value & 2 ? see(munmap(mapped, 2)) : (void)0;
  case 'o':
    see(ferror(stdout) + printf("%*d\n", value * 10, value));
    see(read(input, NULL, 1) ? errno : 0);
    return see(value % 2 ? fflush(stdout) : ungetc(value, stdin) + getchar() + getchar());
  case 'p':
    see(umask(value));
    return see_file(value % 2 ? open("/dev/stdin", O_RDONLY | O_NONBLOCK) : dup(input));
  }
}

static void use_process(int step, int value) {
  struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESETHAND}, former;
  stack_t stack = {.ss_size = MEGABYTE}, former_stack;
  sigset_t set, former_set;
  sigemptyset(&set);
  switch (step) {
  case 'q':
    sigaction(value % 2 ? SIGUSR1 : SIGSEGV, &action, &former);
    see((former.sa_handler == on_signal) + former.sa_flags);
    if (value % 4 == 1) raise(SIGUSR1);
    return;
  case 'r':
    sigaddset(&set, SIGHUP);
    sigprocmask(SIG_BLOCK, &set, &former_set);
    see(sigismember(&former_set, SIGHUP) + 2 * sigismember(&former_set, SIGUSR2));
    stack.ss_sp = malloc(stack.ss_size);
    sigaltstack(&stack, &former_stack);
    return see(former_stack.ss_flags);
  case 's':
    see(!getenv("DIRTY") + errno + fegetround() + rand() + MB_CUR_MAX);
    setenv("DIRTY", "1", 1);
    setlocale(LC_ALL, "C.UTF-8");
    fesetround(FE_UPWARD);
    errno = value;
    return (void)atexit(at_end);
  case 'v':
    return run_fiber(value);
  case 't':
    if (value % 3 == 0) descend(value * 4);
    if (value % 3 == 1) show_digest(), _exit(digest % 2);
    signal(SIGUSR2, leave_handler);
    return (void)raise(SIGUSR2);
  }
}

static void crash(int value) {
  char *volatile object = malloc(8), *volatile null = NULL;
  if (value % 4 == 0) object[8] = 1;
  if (value % 4 == 1) abort();
  if (value % 4 == 2) free(object), sink = *object;
  signal(SIGSEGV, SIG_DFL);
  *null = 1;
}

static void do_for_good(int step) {
  struct itimerval timer = {.it_value.tv_sec = 100}, former;
  struct rlimit limit;
  pthread_t thread;
  sigset_t set;
  char byte = 0;
  switch (step) {
  case 'A':
    pthread_create(&thread, NULL, work, NULL);
    return (void)pthread_join(thread, NULL);
  case 'B':
    // The child moves the position that it shares with its parent.
    lseek(input, 0, SEEK_SET);
    if (!vfork()) _exit(read(input, &byte, 1));
    wait(NULL);
    return see(byte + lseek(input, 0, SEEK_CUR));
  case 'C':
    see(!access("proc/self", F_OK));
    return (void)chdir("/");
  case 'D':
    setitimer(ITIMER_REAL, &timer, &former);
    return see(!former.it_value.tv_sec);
  case 'E':
    getrlimit(RLIMIT_FSIZE, &limit);
    see(limit.rlim_cur == MEGABYTE);
    limit.rlim_cur = MEGABYTE;
    return (void)setrlimit(RLIMIT_FSIZE, &limit);
  case 'F':
    return (void)madvise(early_mapping, MEGABYTE, MADV_DONTNEED);
  case 'G':
    see(fcntl(100, F_GETFD));
    return (void)dup2(early_file, 100);
  case 'H':
    sigpending(&set);
    see(sigismember(&set, SIGWINCH));
    sigemptyset(&set);
    sigaddset(&set, SIGWINCH);
    sigprocmask(SIG_BLOCK, &set, NULL);
    return (void)raise(SIGWINCH);
#ifdef DYNAMIC
  case 'I':
    see(!dlopen(getenv("PLUGIN"), RTLD_NOW | RTLD_NOLOAD));
    return see(!dlopen(getenv("PLUGIN"), RTLD_NOW));
#endif
  }
}

int main(int argc, char **argv) {
#ifdef DYNAMIC
  __AFL_INIT();
#endif
  input_path = argc > 1 ? argv[1] : "/dev/stdin";
  FILE *stream = argc > 1 ? fopen(input_path, "r") : stdin;
  input = fileno(stream);
  unsigned char steps[64];
  size_t size = fread(steps, 1, sizeof steps, stream);
  for (size_t i = 0; i + 1 < size; i += 2) {
    use_memory(steps[i], steps[i + 1]);
    use_files(steps[i], steps[i + 1]);
    use_process(steps[i], steps[i + 1]);
    if (steps[i] == 'u') crash(steps[i + 1]);
    do_for_good(steps[i]);
  }
  return digest % 2;
}
