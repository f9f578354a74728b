// The executor's side of the protocol with the driver. driver/fuzz/executor/protocol.ts is the
// other side, and tests/fuzz/protocol.test.ts holds the two together.
//
// The driver starts the target with CUP_SERVE set to the path of the file through which a `main`
// program gets its input, a socket on CUP_CONTROL_FD, and a `struct cup_shared` on CUP_SHARED_FD.
// That process forks the server, which never runs an input itself. Then, over the socket:
//
//   server: one byte when it is ready
//   driver: one byte when `count` slots are filled in and `cursor` is the first to run
//   server: one byte when `cursor` has reached `count`, or `cancel` was set; and so on
//
// Each side touches the shared memory only in its turn, except for `cancel` and `phase`.
//
// A target that closes the socket before it is ready may have set `next_fork_point`. The driver
// then starts it again, with that number in `fork_point`.
//
// The words from `exited` on, and the extensions of the shared memory and of the marker, are newer
// than the version. A side that does not know them leaves them 0, which always means the usual
// behaviour.
#pragma once
#include <stdint.h>

#define CUP_PROTOCOL_VERSION 1

#define CUP_CONTROL_FD 3
#define CUP_SHARED_FD 4
// A pipe whose closing ends all the target's processes: see reaper.c.
#define CUP_LIFELINE_FD 5

#define CUP_MAX_BATCH 1024
#define CUP_MAX_EDGES (1 << 23)
#define CUP_MAX_COMPARISONS 2048
#define CUP_MAX_FINDS (1 << 18)
#define CUP_MAX_WATCHED 4096
#define CUP_GOALS (1 << 18)
#define CUP_POPULARITY_SLOTS (1 << 18)
#define CUP_LITERAL_BYTES (1 << 18)
#define CUP_OPERAND_BYTES 60
#define CUP_KIND_BYTES 24
#define CUP_FAILURE_FRAMES 7
#define CUP_DATA_BYTES (1 << 25)

// While a header's first word holds this, the target is taken not to have overwritten the memory.
#define CUP_SEAL 0x5ea1ed00

// Bits of a slot's outcome.
#define CUP_KEEP 1     // it finished, and reached an edge or a hit-count bucket for the first time
#define CUP_NEW_EDGE 2 // it reached an edge for the first time, whether or not it finished
#define CUP_FAILED 4   // it crashed, hung or leaked: see its entry in `failures`
#define CUP_SMALLER 8  // it is shorter than `watched_size`, and has all the `watched` features
#define CUP_CLOSER 16  // it came closer to a goal than any input before
#define CUP_MADE 32    // the target's own mutator has replaced the input, and `size`
// With `wants_paths`, the bits from here up are a hash of the set of edges that the input reached.
// They are 0 if it failed or had new coverage, and in one execution of each CUP_POPULARITY_PERIOD.
#define CUP_PATH_SHIFT 8

// Bits of a batch's mode. The first three run the slower, tracing body of each function.
#define CUP_LOG_COMPARISONS 1
#define CUP_MEASURE_HEADROOM 2
#define CUP_MEASURE_VALUES 4
#define CUP_CUSTOM_MUTATOR 8     // each input has room for `max_length` bytes, and is mutated first
#define CUP_CUSTOM_CROSS_OVER 16 // or is crossed with the first `partner_size` bytes of `data`

// One execution in this many adds its features to `popularity`.
#define CUP_POPULARITY_PERIOD 32

// Cost is counted, not timed, so that a seed replays a run. A unit is about one edge.
#define CUP_RUN_COST 100
#define CUP_RESTORE_COST 4000
#define CUP_KNOWN_CRASH_COST 20000
#define CUP_FORK_COST 200000
#define CUP_CRASH_COST 1000000
#define CUP_LEAK_SEARCH_COST 50000
#define CUP_HANG_COST 20000000

// Where the server forks, if not at the end of the target's initialisation.
#define CUP_FORK_AT_MAIN 1  // `main` never got to the place that it marks for this
#define CUP_FORK_AT_START 2 // before the constructors, because the initialisation starts threads

// A runner's phases. Its clock starts again at each change.
#define CUP_RUNNING 0
#define CUP_INITIALIZING 1 // it was forked at the start, and has not got to its first input
#define CUP_SETTING_UP 2   // the input may hold lazy set-up: see set_up.c
#define CUP_TAKING_OVER 3  // it has stopped itself, and will be the server from now on
#define CUP_RETIRED 4      // it has exited between two inputs

// Why a runner had to be replaced, where it could otherwise have gone back to its snapshot.
#define CUP_FOR_THREAD 0
#define CUP_FOR_PROCESS 1
#define CUP_FOR_LIBRARY 2
#define CUP_FOR_MAPPING 3
#define CUP_FOR_DESCRIPTOR 4
#define CUP_FOR_SIGNAL 5
#define CUP_FOR_TIMER 6
#define CUP_FOR_DIRECTORY 7
#define CUP_FOR_CALL 8 // any other system call that is not on the allow list
#define CUP_FOR_FAULT 9
#define CUP_FOR_TERMINAL 10
#define CUP_FOR_SIZE 11
#define CUP_FOR_SYSTEM 12
#define CUP_FORK_REASONS 13

struct cup_slot {
  uint32_t offset, size;  // of the input in `data`; from the driver
  uint32_t outcome, cost; // zeroed by the driver
};

// A feature is an edge's index times 8, plus a hit-count bucket. A goal is one edge of the object
// at one access, or the equality of one comparison's operands.
#define CUP_FEATURE 0
#define CUP_GOAL 1
#define CUP_GOAL_MET 2 // the operands were equal: there is no coming closer

// What an input of this batch was first to reach, or came closest to.
struct cup_find {
  uint16_t slot, kind;
  uint32_t id;
};

// Distances are stored inverted, so that 0 is none.
struct cup_goal {
  uint32_t first, closest;
};

struct cup_failure {
  uint32_t signature; // equal signatures are taken for one bug
  uint32_t reach;     // how many bytes outside its object the access went
  uint32_t earlier;   // how many inputs the same process had finished
  // The faulting instruction, or 0 if it is in a library; then return addresses, from the first in
  // the target's code on, ended by 0 when there are fewer.
  uint32_t frames[CUP_FAILURE_FRAMES];
  char kind[CUP_KIND_BYTES];
};

#define CUP_INTEGERS 1 // little-endian operands
#define CUP_CONSTANT 2 // `left` is a constant of the program

// A comparison whose operands differed.
struct cup_comparison {
  uint8_t flags, left_size, right_size, unused;
  uint32_t key; // the same for the same test: its site, with its strings if it has any
  uint8_t left[CUP_OPERAND_BYTES], right[CUP_OPERAND_BYTES];
};

struct cup_header {
  uint32_t seal;
  uint32_t timeout_ms, memory_limit_mb, detect_leaks, input_on_stdin; // set before the start
  uint32_t count;
  uint32_t cursor; // the slot being run
  uint32_t cancel; // give up the rest of the batch
  uint32_t mode;
  uint32_t comparisons;               // how many were logged
  uint32_t edges;                     // how many were ever reached
  uint32_t executions, leak_searches; // the executor's own; here so that they outlast a crash
  uint32_t budget; // once a batch has cost this much, the executor lowers `count` to end it
  uint32_t finds, watched, watched_size;
  uint32_t max_length, partner_size, seed;         // for the target's own mutators
  uint32_t custom_modes, literal_bytes, all_edges; // the target's; set when the server is ready
  // The executor adds to these four, and the driver zeroes them before each batch.
  uint32_t exited;   // inputs that made a harness exit, or a `main` program exit with a failure
  uint32_t rejected; // inputs for which the harness returned -1
  uint32_t faults, fault_microseconds; // see `struct fault_counts` in x86_64/step.h
  uint32_t allows_exit;                // a harness's exit is no bug; set before the start
  uint32_t phase, fork_point, next_fork_point;
  // Libraries' edges are numbered with gaps, up to this. Loading one raises it, `all_edges` and
  // `literal_bytes`, even during an input.
  uint32_t edge_limit;
};

// The header is full, so newer words go here. They must fit in the page in which `data` ends, which
// is mapped even if the driver has made the memory without them.
struct cup_extension {
  uint32_t forbids_restoring; // set before the start
  uint32_t refused_call;      // the number of the latest system call that led to CUP_FOR_CALL
  // The executor adds to these, and the driver zeroes them before each batch.
  uint32_t restores, forks[CUP_FORK_REASONS];
  uint32_t wants_paths, needs_new_runner; // set before each batch
};

struct cup_shared {
  struct cup_header header;
  struct cup_slot slots[CUP_MAX_BATCH];
  struct cup_failure failures[CUP_MAX_BATCH];
  struct cup_comparison comparisons[CUP_MAX_COMPARISONS];
  struct cup_find finds[CUP_MAX_FINDS];
  uint32_t watched[CUP_MAX_WATCHED];
  uint32_t popularity[CUP_POPULARITY_SLOTS]; // by feature, modulo the size
  uint8_t literals[CUP_LITERAL_BYTES];       // the target's short strings, with zeros between
  struct cup_goal goals[CUP_GOALS];
  uint8_t buckets[CUP_MAX_EDGES]; // by edge, a bit for each hit-count bucket that has been seen
  uint8_t data[CUP_DATA_BYTES];
  struct cup_extension extension;
};
_Static_assert((__builtin_offsetof(struct cup_shared, extension) - 1) / 4096 ==
                   (sizeof(struct cup_shared) - 1) / 4096,
               "the extension must end in the last page of the data");

// The driver finds this in the binary's file, and so never has to run a stranger to identify it.
#define CUP_MARKER "cup-fuzz executor marker"
#define CUP_MARKER_EXTENSION 0x657874656e646564
struct cup_marker {
  char text[sizeof CUP_MARKER - 1];
  uint64_t version;
  const void *harness, *no_harness; // equal unless the target defines LLVMFuzzerTestOneInput
  uint64_t extension;               // CUP_MARKER_EXTENSION, if the fields below are there
  const void *main, *no_main;       // equal unless it defines `main`
  // These are null unless it was linked with -fsanitize=fuzzer-no-link alone, calls
  // LLVMFuzzerRunDriver, or calls __AFL_LOOP or HF_ITER.
  const void *prefers_main, *calls_driver, *has_loop;
};
