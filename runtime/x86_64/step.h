// Uninstrumented code faults on each use of an enriched pointer. The handler moves it into its
// translation if it can, and otherwise checks the access and completes it on the real address.
#pragma once
#include "fault/report.h"

enum unseen_access { ACCESS_COMPLETED, ACCESS_VIOLATES, ACCESS_NOT_ENRICHED };

// How many accesses were completed, and an estimate of the time that their faults took.
struct fault_counts {
  uint32_t faults, microseconds;
};
// The executor points this at the memory that it shares with the driver.
extern struct fault_counts *__cup_fault_counts;

enum unseen_access __cup_complete_access(ucontext_t *context, struct violation *violation);

// If the signal came from an instruction being run out of line, puts the context right and
// returns 1.
int __cup_end_step(ucontext_t *context);
