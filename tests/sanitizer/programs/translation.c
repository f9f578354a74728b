// with: translation.S
// Assembly that the link has translated. No scenario may need the fault handler unless it says so.
#include "scenario.h"
#include <cup.h>
#include <pthread.h>
#include <sanitizer/asan_interface.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <ucontext.h>

struct node {
  struct node *next;
  long value;
  struct node *first;
};

extern const uint64_t exported_table;
void fill(void *bytes, size_t count), copy_by_difference(void *to, const void *from, size_t count);
long sum_list(struct node *node), keep_red_zone(long *word, long turns);
int load_short(int *), load_next(int *);
void read_after_call(uint64_t *), read_after_abort(uint64_t *), interpret(const char *, int *);
void clear_last(long *words, long count), call_between(long *word, void (*callback)(void));
void load_vector(void *), store_vector(void *), *touch_nothing(void *), store_with_r8(void *);
void copy_backwards(void *to, const void *from, size_t count);
long untyped_sum(long *words, long count), add_long(long *to, const long *from, long words);

#define LOOKS_LIKE_CODE 0x90c3060348078b48

static volatile uint32_t faults[2];
extern void *__cup_fault_counts;
__attribute__((constructor)) static void count_faults(void) {
  __cup_fault_counts = cup_strip((void *)faults);
}

OK(loops) {
  char *from = malloc(100), to[100];
  fill(from, 100);
  copy_by_difference(to, from, 100);
  EXPECT(to[0] == 1 && to[99] == 1 && !faults[0]);
}

OK(pointers_stay_enriched) {
  struct node *a = malloc(sizeof *a), b = {a, 2, a};
  *a = (struct node){&b, 40, a};
  EXPECT(sum_list(a) == 42 && !faults[0]);
}

OK(carry_through_a_call) {
  long to[] = {-1, 5, -1};
  EXPECT(add_long(to, (long[]){1, -1, 0}, 3) == -1 && !to[0] && to[1] == 5 && !to[2] && !faults[0]);
}

OK(too_short_for_a_jump_takes_one_fault) {
  int numbers[] = {3, 4};
  EXPECT(load_next(numbers) == 7 && !faults[0] && load_short(numbers) == 3 && faults[0] == 1);
}

OK(untyped_and_called_through_a_pointer) {
  EXPECT(opaque(&untyped_sum)((long[]){1, 2, 3}, 3) == 6 && !faults[0]);
}

OK(data_among_code) {
  uint64_t words[2];
  read_after_call(words), read_after_abort(words + 1);
  EXPECT(words[0] == LOOKS_LIKE_CODE && words[1] == LOOKS_LIKE_CODE);
  EXPECT(exported_table == LOOKS_LIKE_CODE);
}

OK(jump_table) {
  int total = 0;
  interpret("\2\1\2\1\1\2", &total);
  EXPECT(total == 3 && !faults[0]);
}

OK(computed_jump) {
  long words[] = {1, 2, 3, 4, 5};
  clear_last(words, 3);
  EXPECT(words[1] == 2 && !words[2] && !words[4] && !faults[0]);
}

static void *caller;
static void note_caller(void) { caller = __builtin_return_address(0); }

OK(return_addresses_are_the_originals) {
  long word = 0;
  call_between(&word, note_caller);
  EXPECT(word == 11 && (uintptr_t)caller - (uintptr_t)call_between < 16 && !faults[0]);
}

static long shared_word, handler_word;
static void *count_up(void *unused) { return (void *)keep_red_zone(&shared_word, 1000000); }
static void on_timer(int number) { EXPECT(!keep_red_zone(&handler_word, 10)); }

OK(signals_and_threads) {
  signal(SIGALRM, on_timer);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
  long rounds = 0;
  for (; opaque(handler_word) < 100; rounds++) {
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, count_up, NULL);
    EXPECT(!count_up(NULL) && !pthread_join(thread, &result) && !result);
  }
  EXPECT(shared_word == rounds * 2000000 && !faults[0]);
}

OK(faults_may_be_blocked) {
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, NULL);
  fill(malloc(9), 9);
}

static char *page;
static void on_page_fault(int number, siginfo_t *info, void *context) {
  greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
  EXPECT(registers[REG_RIP] == (greg_t)store_with_r8 + 9 && registers[REG_R8] == 88);
  EXPECT(registers[REG_RSP] == registers[REG_R9] && info->si_addr == page);
  mprotect(page, 4096, PROT_WRITE);
  registers[REG_RCX] = 5;
}

OK(handlers_see_the_original) {
  page = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_page_fault, .sa_flags = SA_SIGINFO}, 0);
  store_with_r8(page);
  EXPECT(*page == 5);
}

OK(prefetch_and_lea) {
  char *byte = calloc(1, 1);
  EXPECT(touch_nothing(byte) == opaque(byte) + 4096 && !faults[0]);
}

OK(aligned_overread) {
  load_vector((char *)malloc(17) + 16);
  EXPECT(!faults[0]);
}

OK(between_poison) {
  char *arena = malloc(64);
  __asan_poison_memory_region(arena + 8, 8);
  fill(arena + 16, 48);
  EXPECT(!faults[0]);
}

__asm__(".text\n.globl top_level\n.type top_level, @function\n"
        "top_level: movq 8(%rdi), %rax; addq (%rdi), %rax; ret");
long top_level(long *);
__attribute__((naked)) static long naked(long *words) { __asm__("movq 8(%rdi), %rax; ret"); }

OK(inline_assembly) {
  long words[] = {-1, 2}, sum = 1;
  int carries;
  __asm__("addq (%2), %0; movq 8(%2), %0" : "+&r"(sum), "=@ccc"(carries) : "r"(words) : "memory");
  EXPECT(sum == 2 && carries && top_level(words) == 1 && naked(words) == 2);
  __asm__ goto("cmpq $2, 8(%0); je %l1" : : "r"(words) : "memory", "cc" : equal);
  EXPECT(0);
equal:
  EXPECT(!faults[0]);
}

BUG(write_past_end, "heap-buffer-overflow: write of 1 byte at offset 9 of a 9-byte") {
  fill(malloc(9), 10);
}

BUG(write_through_difference, "stack-buffer-overflow: write of 1 byte at offset 4 of a 4-byte") {
  copy_by_difference((char[4]){0}, "longer", 5);
}

BUG(after_jump_table, "global-buffer-overflow: read of 1 byte at offset 2 of a 2-byte") {
  static const char unended[] = {1, 1};
  interpret(unended, NULL);
}

static long *freed;
static void free_word(void) { free(freed); }

BUG(freed_by_callback, "heap-use-after-free: write of 8 bytes") {
  call_between(freed = calloc(1, 8), free_word);
}

BUG(unaligned_overread, "heap-buffer-overflow: read of 16 bytes at offset 2 of a 17-byte") {
  load_vector((char *)malloc(17) + 2);
}

BUG(aligned_read_beyond, "heap-buffer-overflow: read of 16 bytes at offset 16 of a 16-byte") {
  load_vector((char *)malloc(16) + 16);
}

BUG(aligned_overwrite, "heap-buffer-overflow: write of 16 bytes at offset 16 of a 17-byte") {
  store_vector((char *)malloc(17) + 16);
}

BUG(backwards, "heap-buffer-overflow: write of 1 byte at offset -1 of a 4-byte") {
  copy_backwards((char *)malloc(4) + 3, "longer" + 5, 5);
}

BUG(poisoned, "use-after-poison: write of 1 byte at offset 8") {
  char *arena = malloc(64);
  __asan_poison_memory_region(arena + 8, 8);
  fill(arena, 64);
}

BUG(while_faults_are_blocked, "heap-buffer-overflow: write of 1 byte") {
  run_faults_may_be_blocked();
  fill(malloc(9), 10);
}

BUG(null, "null-dereference") { fill(NULL, 1); }

BUG(far_outside, "heap-buffer-overflow: write of 8 bytes") {
  __asm__ volatile("movq $1, (%0,%1)" : : "r"(malloc(8)), "r"(1L << 60) : "memory"); // <-
}
