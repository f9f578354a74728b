// Decides which runners take a snapshot. Like everything that changes an input's cost, it goes by
// counts and never by time, so that a seed replays a run.
#include "core/tracking.h"
#include "restore.h"

// Credit is counted in these parts of a fork. A restore saves a whole fork, and a snapshot that is
// abandoned costs a few. Without credit, a fork earns a little, so that another try comes in time.
#define FORK 16
#define FIRST_CREDIT (64 * FORK)
#define MOST_CREDIT (1024 * FORK)
#define SNAPSHOT_FORKS 4
#define PAGES_PER_FORK 256
#define MOST_SNAPSHOT_FORKS 32

// A persistent target whose crashes are further apart than this gains nothing from a snapshot, and
// would lose its huge pages.
#define QUIET_BATCHES 256

struct restore_state *__cup_restore_state;

void __cup_prepare_restoring(void) {
  __cup_restore_state = __cup_share_with_runners(sizeof *__cup_restore_state);
  __cup_restore_state->credit = FIRST_CREDIT;
  __cup_restore_state->reason = NO_REASON;
}

// Returns the place of the signature, or else a free place; or null if the table is full.
static uint32_t *place_of(uint32_t signature) {
  for (uint32_t i = 0; i < KNOWN_SIGNATURES; i++) {
    uint32_t *place = &__cup_restore_state->known_signatures[(signature + i) % KNOWN_SIGNATURES];
    if (!*place || *place == signature) return place;
  }
  return NULL;
}

bool __cup_is_known_signature(uint32_t signature) {
  const uint32_t *place = place_of(signature);
  return place && *place;
}

bool __cup_plan_snapshot(uint32_t first_phase, bool is_second_try) {
  struct restore_state *state = __cup_restore_state;
  state->has_snapshot = false;
  // The second build's shadow is too large to look through.
  if (CUP_TRACKS_UNINITIALIZED) return false;
  if (__cup_shared->extension.forbids_restoring || state->is_impossible) return false;
  if (__cup_uses_terminal() || first_phase == CUP_INITIALIZING) {
    state->reason = __cup_uses_terminal() ? CUP_FOR_TERMINAL : CUP_FOR_THREAD;
    return false;
  }
  if (state->credit <= 0) {
    state->credit++;
    return false;
  }
  state->reason = NO_REASON;
  return !is_second_try && (state->ends_often || !__cup_is_persistent());
}

bool __cup_runner_has_snapshot(void) { return __cup_restore_state->has_snapshot; }

void __cup_count_restore(void) {
  struct restore_state *state = __cup_restore_state;
  if (state->credit < MOST_CREDIT) state->credit += FORK;
  state->quiet_batches = 0;
  __cup_shared->extension.restores++;
}

void __cup_count_batch(void) { __cup_restore_state->quiet_batches++; }

void __cup_drop_idle_snapshot(void) {
  if (__cup_restore_state->quiet_batches > QUIET_BATCHES) __cup_drop_snapshot();
}

void __cup_count_ending(const struct cup_failure *failure) {
  struct restore_state *state = __cup_restore_state;
  state->ends_often = state->quiet_batches <= QUIET_BATCHES;
  state->quiet_batches = 0;
  if (state->has_snapshot) {
    uint32_t forks = SNAPSHOT_FORKS + state->copied_pages / PAGES_PER_FORK;
    state->credit -= FORK * (forks < MOST_SNAPSHOT_FORKS ? forks : MOST_SNAPSHOT_FORKS);
  }
  if (failure && !__cup_is_known_signature(failure->signature)) {
    uint32_t *place = place_of(failure->signature);
    if (place) *place = failure->signature;
    return;
  }
  // The runner was killed by a signal that the runtime does not see.
  if (state->has_snapshot && state->ends_often && failure && state->reason == NO_REASON)
    state->reason = CUP_FOR_FAULT;
  if ((unsigned)state->reason < CUP_FORK_REASONS) __cup_shared->extension.forks[state->reason]++;
}
