// AFL++'s __AFL_FUZZ_TESTCASE_BUF and __AFL_FUZZ_TESTCASE_LEN. A program asks for the buffer once,
// and may write past the input's end in it, so the buffer cannot have each input's own bounds.
#include "executor.h"
#include <string.h>

// The longest input, and room for a terminator.
#define CAPACITY (CUP_DATA_BYTES / 4 + PAGE)

static uint8_t *buffer;
static size_t length;

static void fill_buffer(struct cup_input input) {
  size_t former = length;
  length = input.size < CAPACITY ? input.size : CAPACITY;
  memcpy(buffer, input.data, length);
  // What an earlier input left would make a crash impossible to replay.
  if (former > length) memset(buffer + length, 0, former - length);
}

static void prepare_buffer(void) {
  if (buffer) return;
  buffer = mmap(NULL, CAPACITY, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (buffer == MAP_FAILED) __cup_call_failed("cannot allocate the input");
  __cup_take_inputs_from_memory();
  __cup_on_input = fill_buffer;
  // Under the driver there is no input before the fork point.
  if (!__cup_input_path || __cup_shared) fill_buffer(__cup_current_input());
}

uint8_t *__cup_afl_buffer(void) {
  prepare_buffer();
  return buffer;
}

unsigned __cup_afl_length(void) {
  prepare_buffer();
  return length;
}
