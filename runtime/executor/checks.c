// Only observes: no comparison's result is ever changed, so every run is one of the real target.
#include "checks.h"
#include <string.h>

// A survey looks at this many turns of each site.
#define SURVEYED_TURNS 8
// A hot loop must not fill the log.
#define WATCHED_CHECKS_PER_INPUT 128
#define SURVEYED_CHECKS_PER_INPUT 1024

static unsigned room;

uint8_t __cup_begin_checks(void) {
  uint32_t request = cup_request();
  if (request != CUP_LOG_CHECKS && request != CUP_SURVEY_CHECKS) return 0;
  room = request == CUP_LOG_CHECKS ? WATCHED_CHECKS_PER_INPUT : SURVEYED_CHECKS_PER_INPUT;
  // The visits are stamped with the low half of this, which spares clearing them for each input.
  if (!(uint16_t)++__cup_annex->inputs) memset(__cup_annex->visits, 0, sizeof __cup_annex->visits);
  return CUP_TRACING_CHECKS;
}

static uint16_t take_turn(const void *site) {
  struct cup_visits *visits = &__cup_annex->visits[(uintptr_t)site % CUP_SITES];
  uint16_t input = __cup_annex->inputs;
  if (visits->input != input) *visits = (struct cup_visits){input, 0};
  return visits->turns < UINT16_MAX ? visits->turns++ : UINT16_MAX;
}

static uint32_t hash_of(const uint8_t *bytes, size_t size) {
  uint64_t hash = size;
  for (size_t i = 0; i < size; i++) hash = cup_mix(hash, bytes[i]);
  return hash;
}

// A checksum takes a new value for nearly every change of the data. Most other operands change for
// few of a survey's inputs or to few values, so the first change and repeated values are left out.
static bool is_worth_surveying(struct cup_check *check, const void *left, const void *right) {
  if (check->turn >= SURVEYED_TURNS) return false;
  uint64_t key = cup_mix(cup_mix(0, check->site), check->turn);
  struct cup_baseline *baseline = &__cup_annex->baselines[key % CUP_BASELINES];
  struct cup_baseline now = {cup_mix(key, __cup_annex->survey), hash_of(left, check->left_size),
                             hash_of(right, check->right_size), 0};
  if (!check->slot) *baseline = now;
  bool left_changed = now.left != baseline->left;
  if (now.tag != baseline->tag || left_changed == (now.right != baseline->right)) return false;
  if (left_changed) check->flags |= CUP_LEFT_CHANGED;
  uint32_t before = baseline->changed;
  baseline->changed = left_changed ? now.left : now.right;
  return before && before != baseline->changed;
}

static bool is_watched(const struct cup_check *check, const void *left, const void *right) {
  return __cup_annex->watched_sites[check->site % CUP_SITES] == CUP_MATCHES_TOO ||
         check->left_size != check->right_size || memcmp(left, right, check->left_size);
}

void __cup_report_check(const void *site, uint8_t flags, const void *left, uint8_t left_size,
                        const void *right, uint8_t right_size) {
  if (!room) return;
  struct cup_check check = {
      (uintptr_t)site, cup_cursor(), take_turn(site), flags, left_size, right_size, 0};
  if (__cup_annex->request == CUP_SURVEY_CHECKS ? !is_worth_surveying(&check, left, right)
                                                : !is_watched(&check, left, right))
    return;
  // The count is read only once, because the target's threads race here. The worst outcome is a
  // damaged entry.
  uint32_t at = __atomic_load_n(&__cup_annex->log_bytes, __ATOMIC_RELAXED);
  size_t end = at + sizeof check + left_size + right_size;
  if (end > CUP_CHECK_LOG_BYTES) return;
  room--;
  memcpy(__cup_annex->log + at, &check, sizeof check);
  memcpy(__cup_annex->log + at + sizeof check, left, left_size);
  memcpy(__cup_annex->log + end - right_size, right, right_size);
  __cup_annex->log_bytes = end;
}
