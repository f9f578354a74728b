// LLVMFuzzerMutate. A custom mutator calls it in the middle of its work, so it cannot be left to
// the driver's mutators. It has the simplest of those mutations, and uses the last log of
// comparisons.
#include "executor.h"
#include <string.h>

struct draft {
  uint8_t *bytes;
  size_t size, limit;
};

static uint64_t state;

void __cup_seed_mutations(uint64_t seed) { state = seed; }

static size_t below(size_t bound) { return cup_mix(cup_mix(0, ++state), 0) % bound; }

static bool replace(struct draft *draft, size_t at, size_t removed, const uint8_t *added,
                    size_t size) {
  if (draft->size - removed + size > draft->limit) return false;
  memmove(draft->bytes + at + size, draft->bytes + at + removed, draft->size - at - removed);
  memcpy(draft->bytes + at, added, size);
  draft->size += size - removed;
  return true;
}

static bool change_byte(struct draft *draft) {
  if (!draft->size) return false;
  draft->bytes[below(draft->size)] ^= below(2) ? 1u << below(8) : 1 + below(255);
  return true;
}

static bool insert_run(struct draft *draft) {
  uint8_t run[32];
  memset(run, below(256), sizeof run);
  return replace(draft, below(draft->size + 1), 0, run, below(2) ? 1 : 1 + below(sizeof run));
}

static bool erase_bytes(struct draft *draft) {
  if (draft->size < 2) return false;
  size_t length = 1 + below(draft->size / 2);
  return replace(draft, below(draft->size - length + 1), length, draft->bytes, 0);
}

static bool copy_part(struct draft *draft) {
  if (draft->size < 2) return false;
  size_t length = 1 + below(draft->size / 2), places = draft->size - length + 1;
  uint8_t *to = draft->bytes + below(places);
  memmove(to, draft->bytes + below(places), length);
  return true;
}

// Puts one operand where the other is, or else anywhere.
static bool place_operand(struct draft *draft) {
  uint32_t count = __cup_shared ? __cup_shared->header.comparisons : 0;
  if (!count) return false;
  const struct cup_comparison *logged = &__cup_shared->comparisons[below(count)];
  bool wants_left = logged->flags & CUP_CONSTANT || below(2);
  const uint8_t *wanted = wants_left ? logged->left : logged->right;
  const uint8_t *seen = wants_left ? logged->right : logged->left;
  size_t wanted_size = wants_left ? logged->left_size : logged->right_size;
  size_t seen_size = wants_left ? logged->right_size : logged->left_size;
  while (logged->flags & CUP_INTEGERS && seen_size > 1 && !seen[seen_size - 1] &&
         !wanted[seen_size - 1])
    wanted_size = --seen_size;
  size_t from = below(2) ? 0 : below(draft->size + 1);
  const uint8_t *found = memmem(draft->bytes + from, draft->size - from, seen, seen_size);
  return found ? replace(draft, found - draft->bytes, seen_size, wanted, wanted_size)
               : replace(draft, from, 0, wanted, wanted_size);
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size) {
  static bool (*const mutators[])(struct draft *) = {
      change_byte, change_byte, insert_run, erase_bytes, copy_part, place_operand, place_operand};
  if (!max_size) return 0;
  struct draft draft = {cup_check_write(data, max_size), size < max_size ? size : max_size,
                        max_size};
  while (!mutators[below(sizeof mutators / sizeof *mutators)](&draft)) continue;
  return draft.size;
}
