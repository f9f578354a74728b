#include "scenario.h"
#include <errno.h>
#include <malloc.h>

OK(every_size_and_alignment) {
  for (size_t size = 0; size < 1 << 21; size += size / 5 + 1) {
    for (size_t alignment = 8; alignment <= 1 << 20; alignment *= 8) {
      char *block = opaque((char *)aligned_alloc(alignment, size));
      EXPECT((uintptr_t)block % alignment == 0 && malloc_usable_size(block) == size);
      memset(block, 1, size);
      free(block);
    }
    char *zeroed = opaque((char *)calloc(size, 1));
    EXPECT(!size || (!zeroed[0] && !zeroed[size - 1]));
    free(zeroed);
  }
}

OK(realloc_keeps_contents) {
  unsigned char *bytes = NULL;
  size_t filled = 0;
  for (size_t size = 1; size < 1 << 24; size = size * 3 / 2 + 1)
    for (bytes = realloc(bytes, size); filled < size; filled++) bytes[filled] = filled % 251;
  for (; filled; filled /= 3) {
    bytes = realloc(bytes, filled);
    EXPECT(bytes[filled - 1] == (filled - 1) % 251);
  }
  EXPECT(!realloc(bytes, 0));
}

OK(impossible_requests_fail) {
  EXPECT(!opaque(malloc(opaque(SIZE_MAX))) && errno == ENOMEM);
  EXPECT(!opaque(calloc(opaque(SIZE_MAX / 2), 4)));
  char *kept = strdup("kept");
  EXPECT(!opaque(realloc(kept, opaque(SIZE_MAX / 2))) && !strcmp(kept, "kept"));
}

OK(object_too_large_for_the_offset_field) {
  char *oversized = opaque((char *)malloc(5UL << 30));
  EXPECT(oversized && "this scenario needs a machine that grants a 5 GiB mapping");
  oversized[(5UL << 30) - 1] = 1;
  EXPECT((intptr_t)oversized > 0);
  free(oversized);
}

OK(churn_runs_in_flat_memory) {
  for (int i = 0; i < 20000000; i++) free(opaque(malloc(i % 100)));
  EXPECT(peak_kilobytes() < 100 << 10);
}

OK(pointers_may_stray_and_return) {
  int *numbers = opaque((int *)calloc(4, sizeof *numbers));
  EXPECT(opaque(numbers - 100000)[100003] == 0 && opaque(numbers - 1) < numbers);
  EXPECT(*(int *)(opaque((uintptr_t)numbers | 3) & ~3UL) == 0);
}

OK(pointers_rebased_after_realloc) {
  char *old = opaque((char *)calloc(16, 1)), *cursor = opaque(old + 5);
  char *moved = realloc(old, 4096);
  cursor += moved - old;
  *cursor = 7;
  EXPECT(opaque(moved)[5] == 7);
}

BUG(one_past, "heap-buffer-overflow: write of 1 byte at offset 16 of a 16-byte heap object") {
  char *bytes = malloc(16);
  bytes[16] = 1; // <-
  free(bytes);
}

BUG(straddles_start, "heap-buffer-overflow: read of 4 bytes at offset -1 of a 16-byte") {
  char *bytes = malloc(16);
  use(*(int *)opaque(bytes - 1)); // <-
}

BUG(empty_object, "heap-buffer-overflow: read of 1 byte at offset 0 of a 0-byte") {
  use(*opaque((char *)malloc(0))); // <-
}

BUG(into_another_object, "heap-buffer-overflow: write of 1 byte") {
  char *a = opaque((char *)malloc(16)), *b = opaque((char *)malloc(16));
  a[b - a] = 1; // <-
}

BUG(carry_into_the_id, "heap-buffer-overflow: write of 1 byte at offset 4294967296 of a 16-byte") {
  char *bytes = malloc(16);
  *opaque(bytes + (1L << 32)) = 1; // <-
}

BUG(borrow_from_the_id, "heap-buffer-overflow: write of 1 byte at offset -4294967296 of a 16") {
  char *bytes = malloc(16);
  *opaque(bytes - (1L << 32)) = 1; // <-
}

BUG(past_three_gigabytes, "heap-buffer-overflow: write of 1 byte at offset 3221225472") {
  char *large = opaque((char *)malloc(3UL << 30));
  large[opaque((3UL << 30) - 1)] = 1;
  large[opaque(3UL << 30)] = 1; // <-
}

BUG(after_free, "heap-use-after-free: read of 1 byte at offset 3 of a 24-byte heap object") {
  char *bytes = malloc(24);
  free(bytes);
  use(malloc(24));
  use(bytes[3]); // <-
}

OK(an_id_rests_for_a_million_frees) {
  // One of these has its slot's last generation.
  uintptr_t stale[70];
  for (int i = 0; i < 70; i++) {
    for (int j = 0; j < 257; j++) free(opaque(malloc(8)));
    stale[i] = (uintptr_t)opaque(malloc(8));
    free((void *)stale[i]);
  }
  for (int i = 0; i < 1000000; i++) {
    void *fresh = opaque(malloc(8));
    for (int j = 0; j < 70; j++) EXPECT((uintptr_t)fresh >> 32 != stale[j] >> 32);
    free(fresh);
  }
}

BUG(long_after_free, "heap-use-after-free") {
  char *stale = malloc(8);
  free(stale);
  for (int i = 0; i < 900000; i++) free(opaque(malloc(8)));
  for (int i = 0; i < 50000; i++) use(malloc(8));
  *opaque(stale) = 1; // <-
}

BUG(after_realloc_in_place, "heap-use-after-free: write of 1 byte at offset 0 of a 17-byte") {
  char *old = malloc(17);
  use(realloc(old, 18));
  *old = 1; // <-
}

BUG(freed_twice, "double-free: free at offset 0 of a 8-byte") {
  char *bytes = malloc(8);
  free(bytes);
  free(bytes); // <-
}

BUG(realloc_of_freed, "double-free") {
  char *bytes = malloc(8);
  free(bytes);
  use(realloc(bytes, 16)); // <-
}

BUG(free_of_local, "bad-free: free at offset 0 of a 8-byte stack object 'local'") {
  char local[8];
  free(opaque(local)); // <-
}

BUG(free_of_literal, "bad-free") {
  free(opaque("text")); // <-
}

BUG(free_of_integer, "bad-free") {
  free(opaque((char *)0x1234)); // <-
}

BUG(null, "null-dereference") {
  opaque((int *)NULL)[2] = 1; // <-
}

BUG(garbage_pointer, "wild-access") {
  *opaque((char *)0x4141414141414141) = 1; // <-
}

BUG(assertion, "abort") {
  abort(); // <-
}
