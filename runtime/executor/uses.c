// Decides which uses of uninitialised memory a second build passes over. If it stopped at the
// first, one frequent use would hide all that follow it, and would cost a process for each input.
//
// While fuzzing, only an input's first use of each origin counts. It fails the input, but ends the
// process only if its signature is new.
//
// In a replay, CUP_PASSED_USES names a file of two bytes. The second says how many distinct uses to
// pass over. They are told apart by origin, and by their stacks too if the first byte is not 0.
#include "executor.h"
#include "fault/frames.h"
#include "restore.h"
#include <fcntl.h>

#define MOST_KEYS 256
#define HASHED_FRAMES 8

const char *__cup_passed_uses_path;

static uint32_t keys[MOST_KEYS];
static unsigned key_count;

static bool has_passed(uint32_t key) {
  for (unsigned i = 0; i < key_count && i < MOST_KEYS; i++)
    if (keys[i] == key) return true;
  return false;
}

// The target's threads race here. The worst outcome is that a use is looked at twice.
static void pass(uint32_t key) { keys[key_count++ % MOST_KEYS] = key; }

static bool passes_while_fuzzing(uint32_t origin, uint64_t frame) {
  static uint32_t input;
  // This is the initialisation, or a child of the target. Triage replays those for itself.
  if (!__cup_is_runner) return true;
  if (input != __cup_finished_inputs) input = __cup_finished_inputs, key_count = 0;
  if (key_count >= MOST_KEYS || has_passed(origin)) return true;
  pass(origin);
  uint64_t frames[CUP_SIGNATURE_FRAMES];
  size_t count = __cup_walk_frames(frame, frames, CUP_SIGNATURE_FRAMES);
  const struct cup_failure *failure =
      __cup_record_failure_at("use-of-uninitialized-value", origin, frames, count);
  // A later failure of the same input would take this one's place.
  if (failure && !__cup_is_known_signature(failure->signature)) cup_exit_now(1);
  return true;
}

static bool passes_in_replay(uint64_t key, uint64_t frame) {
  static struct {
    uint8_t by_stack, count;
  } wanted;
  if (__cup_passed_uses_path) {
    long file = RAW(SYS_open, cup_strip(__cup_passed_uses_path), O_RDONLY);
    RAW(SYS_read, file, &wanted, sizeof wanted);
    RAW(SYS_close, file);
    __cup_passed_uses_path = NULL;
  }
  uint64_t frames[HASHED_FRAMES];
  size_t count = wanted.by_stack ? __cup_walk_frames(frame, frames, HASHED_FRAMES) : 0;
  for (size_t i = 0; i < count; i++) key = cup_mix(key, frames[i]);
  if (has_passed(key)) return true;
  if (key_count >= wanted.count) return false;
  pass(key);
  return true;
}

int __cup_passes_use(uint32_t origin, uint64_t frame) {
  return __cup_input_path ? passes_while_fuzzing(origin, frame) : passes_in_replay(origin, frame);
}
