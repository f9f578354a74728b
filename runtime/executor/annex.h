// The annex: a second part of the shared memory, for the stages that work on checksums and on
// allocations. driver/fuzz/executor/annex.ts is the other side. It is newer than the protocol's
// version: an executor that does not know it answers no request, and one whose driver does not know
// it finds the memory too short.
#pragma once
#include "protocol.h"

#define CUP_ANNEX_OFFSET (1 << 26)
#define CUP_SITES (1 << 16)
#define CUP_CHECK_LOG_BYTES (1 << 21)
#define CUP_CHECK_OPERAND_BYTES 128
#define CUP_BASELINES (1 << 16)
#define CUP_ALLOCATION_STACKS (1 << 20)

// The requests for a batch. A check is a comparison of two values of which neither is a constant.
#define CUP_LOG_CHECKS 1       // log the checks at the watched sites
#define CUP_SURVEY_CHECKS 2    // log the checks in which one operand differs from the first slot's
#define CUP_FAIL_ALLOCATIONS 3 // run each input in a new process, and fail one allocation

// How a site is watched.
#define CUP_MISMATCHES 1
#define CUP_MATCHES_TOO 2

// A check's flags.
#define CUP_OF_INTEGERS 1  // little-endian operands
#define CUP_LEFT_CHANGED 2 // in a survey; otherwise it was the right operand

// In the log, the two operands follow this.
struct cup_check {
  uint32_t site;
  uint16_t slot;
  uint16_t turn; // how often the input had been at the site before
  uint8_t flags, left_size, right_size, unused;
};

// Which allocation is to fail, and which one did. An input's allocations are numbered from 1.
struct cup_allocation_choice {
  // From the driver. If `number` is 0, the allocation is the one with that stack and turn, or in a
  // batch the first whose stack has not failed yet.
  uint32_t wanted_number, wanted_stack, wanted_turn;
  uint32_t count;  // of the input's allocations so far
  uint32_t number; // 0 until one has failed
  uint32_t stack;  // a hash of its callers
  uint32_t turn;   // how many earlier allocations of the input had that stack
};

// The hashes of a check's operands in a survey's first slot, and of the last that were different.
struct cup_baseline {
  uint32_t tag, left, right, changed;
};

struct cup_annex {
  uint32_t request;
  uint32_t survey;    // differs for each survey
  uint32_t log_bytes; // zeroed by the driver
  uint32_t inputs;    // the executor's own: how many have had their checks counted
  struct cup_allocation_choice choices[CUP_MAX_BATCH];
  uint8_t watched_sites[CUP_SITES]; // by site, modulo the size
  uint8_t log[CUP_CHECK_LOG_BYTES];
  // The rest is the executor's own, and is here so that it outlasts a runner.
  struct cup_visits {
    uint16_t input, turns;
  } visits[CUP_SITES];
  struct cup_baseline baselines[CUP_BASELINES];
  uint8_t failed_stacks[CUP_ALLOCATION_STACKS];
};

// This is null unless a driver that knows the annex started this process.
extern struct cup_annex *__cup_annex;
void __cup_map_annex(void);

static inline uint32_t cup_request(void) { return __cup_annex ? __cup_annex->request : 0; }
