// honggfuzz's persistent mode, in which the target asks for each input.
#include "executor.h"
#include <stdlib.h>

void HF_ITER(const uint8_t **data, size_t *size) {
  static uint8_t *copy;
  __cup_take_inputs_from_memory();
  if (!__cup_next_iteration(0)) __cup_leave(0);
  struct cup_input input = __cup_current_input();
  free(copy);
  copy = __cup_copy_input(input.data, input.size);
  *(const uint8_t **)cup_check_write(data, sizeof *data) = copy;
  *(size_t *)cup_check_write(size, sizeof *size) = input.size;
}
