// flags: -fsanitize=address
#include "scenario.h"
#include <pthread.h>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#if !__has_feature(address_sanitizer) || !defined(__SANITIZE_ADDRESS__) ||                         \
    __has_feature(leak_sanitizer)
#error The program must see AddressSanitizer, and nothing else.
#endif

#define POISON __asan_poison_memory_region
#define UNPOISON __asan_unpoison_memory_region

// Bytes 0 to 12 and 32 to 47 of the 64 are handed out.
static NOINLINE char *carve(char *arena) {
  memset(arena, 'a', 64);
  POISON(arena, 64);
  UNPOISON(arena, 13);
  UNPOISON(arena + 32, 16);
  return opaque(arena);
}
#define ARENA carve(malloc(64))

OK(handed_out) {
  char *arena = ARENA;
  arena[12] = arena[32] = arena[47] = 0;
  EXPECT(strlen(arena) == 12 && strlen(arena + 33) == 14 && strchr(arena + 33, 'b') == NULL);
  EXPECT(strcmp(arena + 35, arena) == 0 && strncmp(arena + 33, arena, opaque(5)) == 0);
  EXPECT(memchr(arena + 33, 0, opaque(100)) == arena + 47 && !memchr(arena + 33, 0, opaque(3)));
  memcpy(arena + 32, arena, opaque(13));
  EXPECT(write(1, arena + 32, 12) == 12 && access(arena + 32, F_OK) == -1);
  free(arena);
}
BUG(one_byte_over, "use-after-poison: write of 1 byte at offset 13 of a 64-byte heap") {
  ARENA[opaque(13)] = 1; // <-
}
BUG(one_byte_under, "use-after-poison: read of 1 byte at offset 31 of a 64-byte heap") {
  volatile char *block = opaque(ARENA + 32);
  if (block[0]) use(block[-1]); // <-
}
BUG(past_the_arena, "heap-buffer-overflow: write of 1 byte at offset 64 of a 64-byte heap") {
  ARENA[opaque(64)] = 1; // <-
}
BUG(after_free, "heap-use-after-free: write of 1 byte at offset 32 of a 64-byte heap") {
  char *arena = ARENA;
  free(opaque(arena));
  arena[32] = 1; // <-
}
OK(shared_check_spans_a_gap) {
  char *arena = ARENA;
  arena[1] = arena[40] = 1;
  use(arena);
}
BUG(inside_a_shared_check, "use-after-poison: write of 1 byte at offset 20") {
  char *arena = ARENA;
  arena[1] = arena[40] = 1;
  arena[20] = 2; // <-
  use(arena);
}
OK(loop_steps_over_gaps) {
  char *arena = ARENA;
  for (long i = 0, count = opaque(2); i < count; i++) arena[i * 32] = i;
  for (long i = 47, first = opaque(32); i >= first; i--) arena[i] = i;
  EXPECT(arena[0] == 0 && arena[40] == 40);
}
BUG(loop, "use-after-poison: write of 1 byte at offset 48") {
  char *arena = ARENA;
  long count = opaque(60);
#pragma clang loop vectorize(disable) unroll(disable)
  for (long i = 32; i < count; i++) arena[i] = i; // <-
  use(arena);
}
BUG(copy, "use-after-poison: write of 17 bytes at offset 32") {
  memset(ARENA + 32, 0, opaque(17)); // <-
}
BUG(string, "use-after-poison: read of 1 byte at offset 48") {
  use(strlen(ARENA + 32)); // <-
}
BUG(comparison, "use-after-poison: read of 1 byte at offset 13") {
  char *arena = ARENA;
  use(strcmp(arena + 32, arena)); // <-
}
BUG(system_call, "use-after-poison: read of 20 bytes at offset 32") {
  use(write(1, ARENA + 32, 20)); // <-
}
OK(assembly_in_a_block) { __asm__ volatile("movb $1, 40(%0)" : : "r"(ARENA) : "memory"); }
BUG(assembly, "use-after-poison: write of 1 byte at offset 20") {
  __asm__ volatile("movb $1, 20(%0)" : : "r"(ARENA) : "memory");
}
BUG(local, "use-after-poison: write of 1 byte at offset 20 of a 64-byte stack") {
  char arena[64];
  carve(arena);
  arena[20] = 1; // <-
  use(arena);
}
BUG(unread_copy_into_a_local, "use-after-poison: write of 64 bytes") {
  char from[64] = {0}, to[64];
  POISON(to + opaque(8), 16);
  memcpy(to, from, sizeof to); // <-
}
static char global_arena[64];
BUG(global, "use-after-poison: write of 1 byte at offset 20 of a 64-byte global") {
  carve(global_arena);
  global_arena[20] = 1; // <-
}
static char *map(size_t size) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}
BUG(mapping, "use-after-poison: write of 1 byte at offset 20 of a 4096-byte mmap") {
  carve(map(4096))[20] = 1; // <-
}
OK(mapping_changes) {
  char *pages = carve(map(3 << 12));
  EXPECT(!munmap(pages + (2 << 12), 1 << 12));
  pages[(2 << 12) - 1] = 1;
  EXPECT(__asan_address_is_poisoned(pages + (2 << 12)));
}
static NOINLINE void use_a_local(int poisons) {
  char arena[64];
  memset(opaque(arena), 0, opaque(64));
  if (poisons) carve(arena);
}
OK(poison_dies_with_its_object) {
  for (int i = 0; i < 100000; i++) {
    char *arena = malloc(64);
    memset(opaque(arena), 0, opaque(64));
    if (i % 3 == 0) carve(arena);
    free(arena);
    use_a_local(i % 3 == 0);
  }
}
OK(realloc_keeps_all_bytes) {
  char *grown = realloc(ARENA, 4000);
  EXPECT(grown[20] == 'a' && grown[63] == 'a');
}

// This is AddressSanitizer's shadow: how many bytes at the start of each 8 may be accessed.
OK(agrees_with_address_sanitizer) {
  enum { SIZE = 203 };
  for (int round = 0; round < 300; round++) {
    char *arena = malloc(SIZE), valid[SIZE / 8 + 1];
    memset(valid, 8, sizeof valid);
    valid[SIZE / 8] = SIZE % 8;
    for (int step = 0; step < 12; step++) {
      int begin = rand() % SIZE, end = rand() % 4 ? begin + 1 + rand() % (SIZE - begin) : SIZE;
      int poisons = rand() % 2;
      (poisons ? POISON : UNPOISON)(arena + begin, end - begin);
      for (int at = begin / 8 * 8; at < end; at += 8) {
        int from = begin > at ? begin - at : 0, to = end - at < 8 ? end - at : 8;
        if (!poisons && valid[at / 8] < to) valid[at / 8] = to;
        if (poisons && valid[at / 8] <= to && valid[at / 8] > from) valid[at / 8] = from;
      }
      for (int at = 0; at < SIZE; at++) {
        EXPECT(__asan_address_is_poisoned(arena + at) == (at % 8 >= valid[at / 8]));
        if (at % 8 < valid[at / 8]) ((volatile char *)arena)[at] = 1;
      }
    }
    free(arena);
  }
}
static void *use_own_block(void *block) {
  for (int i = 0; i < 100000; i++) {
    UNPOISON(block, 24);
    memset(block, i, opaque(24));
    POISON(block, 24);
  }
  return NULL;
}
OK(threads_share_an_arena) {
  char *arena = malloc(96);
  pthread_t threads[4];
  for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, use_own_block, arena + 24 * i);
  for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
  for (int i = 0; i < 96; i++) EXPECT(__asan_address_is_poisoned(arena + i));
}
OK(registers_survive_the_cold_path) {
  double *numbers = (double *)(ARENA + 32), sum = opaque(1);
  numbers[0] = numbers[1] = 0.5;
  for (int i = 0; i < 100; i++) sum = sum + numbers[opaque(i) % 2] * 2;
  EXPECT(sum == 101);
}

OK(queries) {
  char *arena = ARENA, name[16];
  EXPECT(!__asan_region_is_poisoned(arena + 32, 16));
  EXPECT(__asan_region_is_poisoned(arena + 4, 40) == arena + 13);
  void *start, *trace[4];
  size_t size;
  EXPECT(!strcmp(__asan_locate_address(arena + 20, name, 16, &start, &size), "heap"));
  EXPECT(start == arena && size == 64 && __asan_get_alloc_stack(arena, trace, 4, NULL) > 0);
  EXPECT(!strcmp(__asan_locate_address(global_arena, name, 16, NULL, NULL), "global"));
  EXPECT(!strcmp(name, "global_arena") && !__asan_report_present());
  EXPECT(__asan_update_allocation_context(arena) && !__asan_address_is_poisoned(arena + 32));
  __sanitizer_unaligned_store32(arena + 33, 7);
  EXPECT(__sanitizer_unaligned_load32(arena + 33) == 7);
}
BUG(container, "container-overflow: write of 1 byte at offset 21 of a 64-byte heap") {
  char *storage = malloc(64);
  __sanitizer_annotate_contiguous_container(storage + 8, storage + 40, storage + 40, storage + 21);
  EXPECT(__sanitizer_verify_contiguous_container(storage + 8, storage + 21, storage + 40));
  EXPECT(!__sanitizer_verify_contiguous_container(storage + 8, storage + 22, storage + 40));
  storage[20] = storage[40] = 1;
  storage[opaque(21)] = 1; // <-
}
