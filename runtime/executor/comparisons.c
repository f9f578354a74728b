// SanitizerCoverage's callbacks for integer comparisons and switches, and the log of comparisons.
#include "checks.h"
#include "executor.h"
#include "layout.h"
#include <string.h>

#define FILTER_BITS 65536
#define SITES 4096
// A hot loop must not fill the log.
#define COMPARISONS_PER_SITE 128

static uint8_t logged[FILTER_BITS / 8];
static uint8_t logged_at_site[SITES];

void __cup_clear_comparisons(void) {
  memset(logged, 0, sizeof logged);
  memset(logged_at_site, 0, sizeof logged_at_site);
  __cup_shared->header.comparisons = 0;
}

void __cup_log_comparison(const void *site, struct cup_comparison *comparison) {
  // The count is read only once, because the target's threads race here. The worst outcome is a
  // lost entry.
  uint32_t index = __atomic_load_n(&__cup_shared->header.comparisons, __ATOMIC_RELAXED);
  uint8_t *at_site = &logged_at_site[cup_mix(0, (uintptr_t)site) % SITES];
  if (index >= CUP_MAX_COMPARISONS || *at_site >= COMPARISONS_PER_SITE) return;

  uint64_t hash = comparison->left_size;
  for (unsigned i = 0; i < comparison->left_size; i++) hash = cup_mix(hash, comparison->left[i]);
  for (unsigned i = 0; i < comparison->right_size; i++) hash = cup_mix(hash, comparison->right[i]);
  if (!(comparison->flags & CUP_INTEGERS)) comparison->key = hash;
  comparison->key = cup_mix(comparison->key, cup_mix(0, (uintptr_t)site));
  hash %= FILTER_BITS;
  if (logged[hash / 8] >> hash % 8 & 1) return;
  logged[hash / 8] |= 1 << hash % 8;

  ++*at_site;
  __cup_shared->comparisons[index] = *comparison;
  __cup_shared->header.comparisons = index + 1;
}

// Addresses say nothing about the input, and would keep a seed from replaying a run.
static bool is_pointer(uint64_t value) {
  return cup_is_enriched(value) && cup_id(value) == cup_id(cup_entry_of(value)->start) &&
         cup_entry_of(value)->start;
}

static CUP_REPORT __attribute__((noinline)) void
log_integers(const void *site, uint8_t flags, uint8_t size, uint64_t left, uint64_t right) {
  if (left == right) return;
  struct cup_comparison comparison = {
      .flags = flags | CUP_INTEGERS, .left_size = size, .right_size = size};
  __builtin_memcpy(comparison.left, &left, sizeof left);
  __builtin_memcpy(comparison.right, &right, sizeof right);
  __cup_log_comparison(site, &comparison);
}

static inline void report(const void *site, uint8_t flags, uint8_t size, uint64_t left,
                          uint64_t right) {
  if (!(__cup_tracing & (CUP_LOG_COMPARISONS | CUP_MEASURE_VALUES))) return;
  if (size == 8 && (is_pointer(right) || (!(flags & CUP_CONSTANT) && is_pointer(left)))) return;
  if (__cup_tracing & CUP_LOG_COMPARISONS) log_integers(site, flags, size, left, right);
  // Random mutation soon matches a single byte without help.
  else if (size > 1)
    __cup_measure_operands(site, left, right);
}

static CUP_REPORT __attribute__((noinline)) void report_check(const void *site, uint8_t size,
                                                              uint64_t left, uint64_t right) {
  if (size < 8 || (!is_pointer(left) && !is_pointer(right)))
    __cup_report_check(site, CUP_OF_INTEGERS, &left, size, &right, size);
}

#define CALLBACK(name, type, flags)                                                                \
  CUP_REPORT void __sanitizer_cov_trace_##name(type left, type right) {                            \
    const void *site = __builtin_return_address(0);                                                \
    if (!(flags) && cup_wants_check(site)) report_check(site, sizeof(type), left, right);          \
    report(site, flags, sizeof(type), left, right);                                                \
  }

CALLBACK(cmp1, uint8_t, 0)
CALLBACK(cmp2, uint16_t, 0)
CALLBACK(cmp4, uint32_t, 0)
CALLBACK(cmp8, uint64_t, 0)
CALLBACK(const_cmp1, uint8_t, CUP_CONSTANT)
CALLBACK(const_cmp2, uint16_t, CUP_CONSTANT)
CALLBACK(const_cmp4, uint32_t, CUP_CONSTANT)
CALLBACK(const_cmp8, uint64_t, CUP_CONSTANT)

// `cases` holds their number, the width of `value` in bits, and then the cases.
CUP_REPORT void __sanitizer_cov_trace_switch(uint64_t value, const uint64_t *cases) {
  if (!(__cup_tracing & (CUP_LOG_COMPARISONS | CUP_MEASURE_VALUES))) return;
  uint8_t size = cases[1] <= 8 ? 1 : cases[1] <= 16 ? 2 : cases[1] <= 32 ? 4 : 8;
  // The cases are sorted. Small ones are not worth measuring.
  if (!(__cup_tracing & CUP_LOG_COMPARISONS) && (!cases[0] || cases[1 + cases[0]] < 512)) return;
  for (uint64_t i = 0; i < cases[0]; i++)
    report(&cases[2 + i], CUP_CONSTANT, size, cases[2 + i], value);
}
