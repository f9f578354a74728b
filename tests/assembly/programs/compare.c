// Runs each generated function twice on the same random registers: its translation on an enriched
// pointer, and its original on the real address. Prints the number of each that ends differently.
#include <cup.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BUFFER_BYTES = 2048, ROUNDS = 8, RSP = 4, STATUS_FLAGS = 0x8d5, AUXILIARY_CARRY = 0x10 };

// run.S knows this layout.
struct machine {
  uint64_t registers[16], flags, masks[3], red_zone[16];
  uint8_t vectors[16][64];
};
extern struct machine machine;
void run(void (*function)(void), int has_avx, int has_avx512);

extern const struct generated {
  void (*translated)(void), (*original)(void);
  uint64_t pointer, index;
} cases[];
extern const int case_count;

static void randomize(void *memory, size_t size) {
  for (size_t i = 0; i < size; i++) ((uint8_t *)memory)[i] = random();
}

static struct machine outcome(void (*function)(void), struct machine before, int pointer,
                              void *at) {
  machine = before;
  machine.registers[pointer] = (uint64_t)at;
  run(function, __builtin_cpu_supports("avx"), __builtin_cpu_supports("avx512bw"));
  // The manual leaves this flag undefined after most instructions.
  machine.flags &= ~AUXILIARY_CARRY;
  return machine;
}

static int agrees(const struct generated *one) {
  struct machine before;
  randomize(&before, sizeof before);
  before.flags &= STATUS_FLAGS;
  before.registers[one->index] %= 16;
  uint8_t *buffer = malloc(BUFFER_BYTES), initial[BUFFER_BYTES], written[BUFFER_BYTES];
  uint8_t *middle = buffer + BUFFER_BYTES / 2;
  randomize(initial, BUFFER_BYTES);

  memcpy(buffer, initial, BUFFER_BYTES);
  struct machine expected = outcome(one->original, before, one->pointer, cup_strip(middle));
  memcpy(written, buffer, BUFFER_BYTES);
  memcpy(buffer, initial, BUFFER_BYTES);
  struct machine actual = outcome(one->translated, before, one->pointer, middle);

  // A register that points into the buffer must still be enriched.
  for (int i = 0; i < 16; i++)
    if (expected.registers[i] - (uint64_t)cup_strip(buffer) < BUFFER_BYTES)
      expected.registers[i] += (uint64_t)middle - (uint64_t)cup_strip(middle);
  int same = !memcmp(&expected, &actual, sizeof actual) && !memcmp(written, buffer, BUFFER_BYTES);
  free(buffer);
  return same;
}

int main(int count, char **arguments) {
  extern void *__cup_fault_counts;
  static uint32_t faults[2];
  __cup_fault_counts = cup_strip(faults);
  srandom(count > 1 ? atoi(arguments[1]) : 0);
  for (int i = 0; i < case_count; i++) {
    int round = 0;
    while (round < ROUNDS && agrees(&cases[i])) round++;
    if (round < ROUNDS) printf("differs %d\n", i);
  }
  printf("faults %u of %d runs\n", *(volatile uint32_t *)faults, ROUNDS * case_count);
}
