// SanitizerCoverage's counters, and their comparison with everything seen so far.
#include "executor.h"
#include "x86_64/counters.h"
#include <string.h>

// The end of the last function is estimated. Its last block is taken to be this long, and its
// tracing clone, which is not in the table of blocks, this many times as long as the function.
#define LAST_BLOCK_BYTES 512
#define TRACING_BODY_FACTOR 2
// Keeps an input's cost within 32 bits.
#define MAX_WORK (1 << 30)

// The executor is linked after the target's code, so this makes the counters begin and end on page
// boundaries. The server can then share them with its children, and read them however a child ends.
__asm__(".pushsection __sancov_cntrs,\"awR\",@progbits\n.balign 4096\n.popsection");

struct block {
  uint64_t pc, is_function_entry;
};

typedef uint64_t __attribute__((may_alias)) word;

extern uint8_t __start___sancov_cntrs[], __stop___sancov_cntrs[];
extern const struct block __start___sancov_pcs[] __attribute__((weak));
extern const struct block __stop___sancov_pcs[] __attribute__((weak));
// libFuzzer lets a target keep counters of its own here. They are numbered after the edges.
extern uint8_t __start___libfuzzer_extra_counters[] __attribute__((weak));
extern uint8_t __stop___libfuzzer_extra_counters[] __attribute__((weak));

static uint8_t *const counters = __start___sancov_cntrs, *const counters_end =
                                                             __stop___sancov_cntrs;
static uint8_t *const extra_counters = __start___libfuzzer_extra_counters;
static const struct block *const blocks = __start___sancov_pcs;
static size_t edge_count, extra_count;
static uint64_t code_begin, code_end;
static uint8_t bucket_of[256];

// What the target has asked for during this input. The server reads it if the input ends the
// runner.
static struct {
  bool is_rejected, is_suspended;
  uint8_t counters[]; // as they were when coverage was suspended
} *requests;

// Each module's constructor passes the whole section to these. The sections' own symbols are used
// instead, because the server may start before the constructors.
void __sanitizer_cov_8bit_counters_init(void) {}
void __sanitizer_cov_pcs_init(void) {}

void __cup_share_counters(void) {
  edge_count = __stop___sancov_pcs - __start___sancov_pcs;
  extra_count = __stop___libfuzzer_extra_counters - __start___libfuzzer_extra_counters;
  if (!edge_count) __cup_give_up("no coverage; compile with -fsanitize=fuzzer-no-link");
  if (edge_count + extra_count > CUP_MAX_EDGES) __cup_give_up("too many edges");
  requests = __cup_share_with_runners(sizeof *requests + edge_count);
  if (((uintptr_t)counters | (uintptr_t)counters_end) % PAGE)
    __cup_give_up("code with coverage was linked after the executor");
  if (cup_map_shared(counters, counters_end - counters, MAP_ANONYMOUS | MAP_FIXED, -1) < 0)
    __cup_give_up("cannot share the coverage counters");

  static const uint8_t bucket_starts[] = {1, 2, 3, 4, 8, 16, 32, 128};
  for (unsigned bucket = 0; bucket < sizeof bucket_starts; bucket++)
    for (unsigned hits = bucket_starts[bucket]; hits < 256; hits++) bucket_of[hits] = 1 << bucket;

  code_begin = UINT64_MAX;
  for (size_t i = 0; i < edge_count; i++) {
    if (blocks[i].pc < code_begin) code_begin = blocks[i].pc;
    if (blocks[i].pc > code_end) code_end = blocks[i].pc;
  }
  code_end += LAST_BLOCK_BYTES;
  code_end +=
      TRACING_BODY_FACTOR * (code_end - LAST_BLOCK_BYTES - __cup_covered_function(code_end - 1));
  __cup_work = 0;
  __cup_shared->header.all_edges = edge_count + extra_count;
  __cup_describe_target();
}

// Visits and zeroes the counters that are set. Most are not, so it skips 32 at a time; the section
// is padded to a whole page.
static inline __attribute__((always_inline)) void
drain_counters(void (*visit)(size_t edge, uint8_t hits, struct cup_slot *), struct cup_slot *slot) {
  word *words = (word *)counters;
  for (size_t group = 0, end = (edge_count + 7) / 8; group < end; group += 4) {
    if (!(words[group] | words[group + 1] | words[group + 2] | words[group + 3])) continue;
    for (size_t i = group; i < group + 4; i++) {
      for (uint64_t rest = words[i]; rest;) {
        unsigned shift = __builtin_ctzll(rest) & ~7;
        visit(i * 8 + shift / 8, rest >> shift, slot);
        rest &= ~(0xffULL << shift);
      }
      words[i] = 0;
    }
  }
}

static inline void note_hits(size_t edge, uint8_t hits, struct cup_slot *result) {
  uint8_t *seen = &__cup_shared->buckets[edge];
  uint32_t feature = edge * 8 + __builtin_ctz(bucket_of[hits]);
  if (!(__cup_shared->header.executions % CUP_POPULARITY_PERIOD))
    __cup_shared->popularity[feature % CUP_POPULARITY_SLOTS]++;
  result->cost += hits;
  if (__builtin_expect(*seen & bucket_of[hits], 1)) return;
  result->outcome |= *seen ? CUP_KEEP : CUP_KEEP | CUP_NEW_EDGE;
  __cup_shared->header.edges += !*seen;
  *seen |= bucket_of[hits];
  __cup_add_find(CUP_FEATURE, feature);
}

static void drain_extra_counters(struct cup_slot *result) {
  for (size_t i = 0; i < extra_count; i++) {
    uint64_t group;
    for (; i + sizeof group < extra_count; i += sizeof group) {
      __builtin_memcpy(&group, extra_counters + i, sizeof group);
      if (group) break;
    }
    if (!extra_counters[i]) continue;
    note_hits(edge_count + i, extra_counters[i], result);
    extra_counters[i] = 0;
  }
}

static uint8_t hits_of(size_t edge) {
  if (edge < edge_count) return counters[edge];
  return edge - edge_count < extra_count ? extra_counters[edge - edge_count] : 0;
}

static bool has_watched_features(void) {
  for (uint32_t i = 0; i < __cup_shared->header.watched && i < CUP_MAX_WATCHED; i++) {
    uint32_t feature = __cup_shared->watched[i];
    if (bucket_of[hits_of(feature / 8)] != 1 << feature % 8) return false;
  }
  return true;
}

void __cup_collect_coverage(struct cup_slot *slot) {
  struct cup_header *header = &__cup_shared->header;
  header->executions++;
  if (requests->is_suspended) __cup_resume_coverage();
  if (requests->is_rejected) {
    requests->is_rejected = false;
    header->rejected++;
    slot->outcome &= ~CUP_CLOSER;
    __cup_discard_coverage();
  }
  uint32_t work = __cup_work < MAX_WORK ? __cup_work : MAX_WORK;
  struct cup_slot result = {.cost = CUP_RUN_COST + edge_count / 64 + slot->size / 4 + work};
  if (slot->size < header->watched_size && has_watched_features()) result.outcome = CUP_SMALLER;
  if (!(header->executions % CUP_POPULARITY_PERIOD) ||
      !drain_seen_counters(counters, edge_count, __cup_shared->buckets, &result.cost))
    drain_counters(note_hits, &result);
  if (extra_count) drain_extra_counters(&result);
  slot->outcome |= result.outcome;
  slot->cost += result.cost;
}

// The edges of failing inputs are kept apart from `buckets`, because a later input that covers them
// without failing is still worth keeping.
static void note_failing_hits(size_t edge, uint8_t hits, struct cup_slot *result) {
  static uint8_t reached[CUP_MAX_EDGES / 8];
  (void)hits;
  if (__cup_shared->buckets[edge] || reached[edge / 8] >> edge % 8 & 1) return;
  reached[edge / 8] |= 1 << edge % 8;
  result->outcome = CUP_NEW_EDGE;
}

bool __cup_failure_reached_new_edge(void) {
  struct cup_slot result = {0};
  drain_counters(note_failing_hits, &result);
  return result.outcome;
}

void __cup_discard_coverage(void) {
  memset(counters, 0, edge_count);
  if (extra_count) memset(extra_counters, 0, extra_count);
  if (requests->is_suspended) memset(requests->counters, 0, edge_count);
}

void __cup_forget_coverage(void) {
  memset(__cup_shared->buckets, 0, edge_count + extra_count);
  __cup_shared->header.edges = 0;
}

// The counters are raised by inline code that cannot be turned off, so they are put back later.
void __cup_suspend_coverage(void) {
  if (!requests->is_suspended) memcpy(requests->counters, counters, edge_count);
  requests->is_suspended = true;
}

void __cup_resume_coverage(void) {
  if (requests->is_suspended) memcpy(counters, requests->counters, edge_count);
  requests->is_suspended = false;
}

void __cup_reject_input(void) { requests->is_rejected = true; }

void __cup_reset_coverage(void) {
  requests->is_rejected = requests->is_suspended = false;
  __cup_discard_coverage();
}

uint64_t __cup_covered_function(uint64_t pc) {
  if (pc < code_begin || pc >= code_end) return 0;
  uint64_t function = 0;
  for (size_t i = 0; i < edge_count; i++)
    if (blocks[i].is_function_entry && blocks[i].pc <= pc && blocks[i].pc > function)
      function = blocks[i].pc;
  return function;
}
