// The target's own aids to mutation: its string literals, and libFuzzer's custom mutator and
// crossover.
#include "executor.h"
#include <stdlib.h>
#include <string.h>

__attribute__((weak)) size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size,
                                                     unsigned seed);
__attribute__((weak)) size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size,
                                                       const uint8_t *other, size_t other_size,
                                                       uint8_t *out, size_t max_size,
                                                       unsigned seed);

// From instrument/coverage/literals.ts.
extern const uint8_t __start___cup_literals[] __attribute__((weak));
extern const uint8_t __stop___cup_literals[] __attribute__((weak));

static bool only_ascii;

void __cup_add_literals(const uint8_t *begin, const uint8_t *end) {
  size_t used = __cup_shared->header.literal_bytes, bytes = end - begin;
  if (used >= CUP_LITERAL_BYTES) return;
  if (bytes > CUP_LITERAL_BYTES - used) bytes = CUP_LITERAL_BYTES - used;
  memcpy(__cup_shared->literals + used, begin, bytes);
  __cup_shared->header.literal_bytes = used + bytes;
}

void __cup_describe_target(void) {
  only_ascii = getenv("CUP_ONLY_ASCII");
  struct cup_header *header = &__cup_shared->header;
  header->literal_bytes = 0;
  __cup_add_literals(__start___cup_literals, __stop___cup_literals);
  if (!__cup_has_harness()) return;
  header->custom_modes = (LLVMFuzzerCustomMutator ? CUP_CUSTOM_MUTATOR : 0) |
                         (LLVMFuzzerCustomCrossOver ? CUP_CUSTOM_CROSS_OVER : 0);
}

// A mutator is checked like the rest of the target, so it gets objects with bounds.
static uint8_t *new_object(size_t capacity, const uint8_t *contents, size_t size) {
  uint8_t *object = calloc(capacity, 1);
  if (!object) __cup_call_failed("cannot allocate the input");
  memcpy(cup_strip(object), contents, size);
  return object;
}

// This is the rule of driver/fuzz/mutators/ascii.ts.
static void to_ascii(uint8_t *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) {
    uint8_t byte = bytes[i] & 0x7f;
    bytes[i] = (byte >= '\t' && byte <= '\r') || (byte >= ' ' && byte <= '~') ? byte : ' ';
  }
}

void __cup_make_input(struct cup_slot *slot) {
  if (slot->outcome & CUP_MADE) return; // This is a second try at running it.
  const struct cup_header *header = &__cup_shared->header;
  uint8_t *input = __cup_shared->data + slot->offset;
  uint8_t *made = new_object(header->max_length, input, slot->size);
  unsigned seed = cup_mix(header->seed, cup_cursor());
  __cup_seed_mutations(seed);
  size_t size;
  if (header->mode & CUP_CUSTOM_MUTATOR) {
    size = LLVMFuzzerCustomMutator(made, slot->size, header->max_length, seed);
  } else {
    uint8_t *own = new_object(slot->size, input, slot->size);
    uint8_t *other = new_object(header->partner_size, __cup_shared->data, header->partner_size);
    size = LLVMFuzzerCustomCrossOver(own, slot->size, other, header->partner_size, made,
                                     header->max_length, seed);
    free(own);
    free(other);
  }
  // A mutator returns 0 when it has made no input.
  if (size && size <= header->max_length) {
    memcpy(input, cup_strip(made), size);
    if (only_ascii) to_ascii(input, size);
    slot->size = size;
  }
  free(made);
  slot->outcome |= CUP_MADE;
  __cup_discard_coverage();
}
