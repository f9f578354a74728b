// The log of checks, from which the driver recognises and mends checksums.
#pragma once
#include "annex.h"
#include "executor.h"

// The bit of `__cup_tracing` that is set while an input's checks are reported.
#define CUP_TRACING_CHECKS 64

// Returns that bit if the batch asks for checks.
uint8_t __cup_begin_checks(void);

static inline bool cup_wants_check(const void *site) {
  return __cup_tracing & CUP_TRACING_CHECKS &&
         (__cup_annex->request == CUP_SURVEY_CHECKS ||
          __cup_annex->watched_sites[(uintptr_t)site % CUP_SITES]);
}

void __cup_report_check(const void *site, uint8_t flags, const void *left, uint8_t left_size,
                        const void *right, uint8_t right_size);
