// The executor's side of the protocol with the driver. driver/fuzz/protocol.ts is the other side,
// and tests/fuzz/protocol.test.ts holds the two together.
//
// The driver starts the target with CUP_SERVE set to the path of the file through which a `main`
// program gets its input, a socket on CUP_CONTROL_FD, and a `struct cup_shared` on CUP_SHARED_FD.
// That process becomes the server, which never runs an input itself. Then, over the socket:
//
//   server: one byte when it is ready
//   driver: one byte when `count` slots are filled in and `cursor` is the first to run
//   server: one byte when `cursor` has reached `count`, or `cancel` was set; and so on
//
// Each side touches the shared memory only in its turn, except for `cancel`.
#pragma once
#include <stdint.h>

#define CUP_PROTOCOL_VERSION 1

#define CUP_CONTROL_FD 3
#define CUP_SHARED_FD 4
// A pipe whose closing makes the kernel kill the process group. The server only keeps it open.
#define CUP_LIFELINE_FD 5

#define CUP_MAX_BATCH 1024
#define CUP_MAX_EDGES (1 << 23)
#define CUP_MAX_COMPARISONS 2048
#define CUP_OPERAND_BYTES 62
#define CUP_KIND_BYTES 28
#define CUP_DATA_BYTES (1 << 25)

// Bits of a slot's outcome.
#define CUP_KEEP 1     // it finished, and reached an edge or a hit-count bucket for the first time
#define CUP_NEW_EDGE 2 // it reached an edge for the first time, whether or not it finished
#define CUP_FAILED 4   // it crashed, hung or leaked: see its entry in `failures`

// Cost is counted, not timed, so that a seed replays a run. A unit is about one edge or comparison.
#define CUP_RUN_COST 100
#define CUP_FORK_COST 200000
#define CUP_CRASH_COST 1000000
#define CUP_LEAK_SEARCH_COST 50000
#define CUP_HANG_COST 20000000

struct cup_slot {
  uint32_t offset, size;  // of the input in `data`; from the driver
  uint32_t outcome, cost; // zeroed by the driver
};

struct cup_failure {
  uint32_t signature; // equal signatures are taken for one bug
  char kind[CUP_KIND_BYTES];
};

#define CUP_INTEGERS 1 // little-endian operands
#define CUP_CONSTANT 2 // `left` is a constant of the program

// A comparison whose operands differed.
struct cup_comparison {
  uint8_t flags, left_size, right_size, unused;
  uint8_t left[CUP_OPERAND_BYTES], right[CUP_OPERAND_BYTES];
};

struct cup_header {
  uint32_t timeout_ms, memory_limit_mb, detect_leaks, input_on_stdin; // set before the start
  uint32_t count;
  uint32_t cursor;                    // the slot being run
  uint32_t cancel;                    // give up the rest of the batch
  uint32_t trace;                     // log the comparisons of this batch
  uint32_t comparisons;               // how many were logged
  uint32_t edges;                     // how many were ever reached
  uint32_t executions, leak_searches; // the executor's own; here so that they outlast a crash
  uint32_t unused[4];
};

struct cup_shared {
  struct cup_header header;
  struct cup_slot slots[CUP_MAX_BATCH];
  struct cup_failure failures[CUP_MAX_BATCH];
  struct cup_comparison comparisons[CUP_MAX_COMPARISONS];
  uint8_t buckets[CUP_MAX_EDGES]; // by edge, a bit for each hit-count bucket that has been seen
  uint8_t data[CUP_DATA_BYTES];
};

// The driver finds this in the binary's file, and so never has to run a stranger to identify it.
#define CUP_MARKER "cup-fuzz executor marker"
struct cup_marker {
  char text[sizeof CUP_MARKER - 1];
  uint64_t version;
  const void *harness, *no_harness; // equal in a `main` program
};
