// SanitizerCoverage's counters, and their comparison with everything seen so far.
#include "core/modules.h"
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
// libFuzzer lets a target keep counters of its own here. They are numbered after the program's
// edges.
extern uint8_t __start___libfuzzer_extra_counters[] __attribute__((weak));
extern uint8_t __stop___libfuzzer_extra_counters[] __attribute__((weak));

static uint8_t *const extra_counters = __start___libfuzzer_extra_counters;
static const struct block *const blocks = __start___sancov_pcs;
static size_t block_count, extra_count;
static uint64_t code_begin, code_end;
static uint8_t bucket_of[256];

// The counters of all edges. In a dynamic program, the program's and each library's own counters
// are second mappings of parts of these, so the server can read those that only a runner has.
static uint8_t *counters = __start___sancov_cntrs;
static size_t first_library_edge;

// The server reads this if an input ends the runner.
static struct {
  size_t edge_count;                              // this grows when any process loads a library
  bool is_announced[CUP_MAX_EDGES / PAGE];        // by the page of a library's first counter
  uint8_t reached_by_failures[CUP_MAX_EDGES / 8]; // a bit for each edge
  // What the target has asked for during this input.
  bool is_rejected, is_suspended;
  uint8_t counters[]; // as they were when coverage was suspended
} *state;

// Each module's constructor passes the whole section to these. The sections' own symbols are used
// instead, because the server may start before the constructors.
void __sanitizer_cov_8bit_counters_init(void) {}
void __sanitizer_cov_pcs_init(void) {}

static void map_counters(const void *own, size_t size, size_t first_edge) {
  if (size &&
      failed(RAW(SYS_mremap, counters + first_edge, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, own)))
    __cup_give_up("cannot share the coverage counters");
}

void __cup_on_module(const struct module *module) {
  const struct block *begin = module->sections[BLOCKS_SECTION].begin;
  size_t count = (const struct block *)module->sections[BLOCKS_SECTION].end - begin;
  size_t first = first_library_edge + module->first_edge;
  if (!state || !count) return;
  if (first + count > CUP_MAX_EDGES) __cup_give_up("too many edges");
  map_counters(module->sections[COUNTERS_SECTION].begin, align_up(count, PAGE), first);
  if (state->is_announced[first / PAGE]) return;
  state->is_announced[first / PAGE] = true;
  if (first + count > state->edge_count) state->edge_count = first + count;
  __cup_shared->header.edge_limit = state->edge_count;
  __cup_shared->header.all_edges += count;
  __cup_add_literals(module->sections[LITERALS_SECTION].begin,
                     module->sections[LITERALS_SECTION].end);
}

void __cup_share_counters(void) {
  block_count = __stop___sancov_pcs - __start___sancov_pcs;
  extra_count = __stop___libfuzzer_extra_counters - __start___libfuzzer_extra_counters;
  if (!block_count && !can_load_modules())
    __cup_give_up("no coverage; compile with -fsanitize=fuzzer-no-link");
  if (block_count + extra_count > CUP_MAX_EDGES) __cup_give_up("too many edges");
  size_t capacity = can_load_modules() ? CUP_MAX_EDGES : block_count;
  state = __cup_share_with_runners(sizeof *state + capacity);
  state->edge_count = block_count;
  first_library_edge = align_up(block_count + extra_count, PAGE);
  size_t bytes = __stop___sancov_cntrs - __start___sancov_cntrs;
  if (((uintptr_t)counters | bytes) % PAGE)
    __cup_give_up("code with coverage was linked after the executor");
  if (can_load_modules()) {
    counters = __cup_share_with_runners(CUP_MAX_EDGES);
    map_counters(__start___sancov_cntrs, bytes, 0);
  } else if (cup_map_shared(counters, bytes, MAP_ANONYMOUS | MAP_FIXED, -1) < 0) {
    __cup_give_up("cannot share the coverage counters");
  }

  static const uint8_t bucket_starts[] = {1, 2, 3, 4, 8, 16, 32, 128};
  for (unsigned bucket = 0; bucket < sizeof bucket_starts; bucket++)
    for (unsigned hits = bucket_starts[bucket]; hits < 256; hits++) bucket_of[hits] = 1 << bucket;

  code_begin = UINT64_MAX;
  for (size_t i = 0; i < block_count; i++) {
    if (blocks[i].pc < code_begin) code_begin = blocks[i].pc;
    if (blocks[i].pc > code_end) code_end = blocks[i].pc;
  }
  code_end += LAST_BLOCK_BYTES;
  code_end +=
      TRACING_BODY_FACTOR * (code_end - LAST_BLOCK_BYTES - __cup_covered_function(code_end - 1));
  __cup_work = 0;
  __cup_shared->header.all_edges = block_count + extra_count;
  __cup_describe_target();
  FOR_EACH_MODULE(module) __cup_on_module(module);
}

// Visits and zeroes the counters that are set. Most are not, so it skips 32 at a time; the section
// is padded to a whole page.
static inline __attribute__((always_inline)) void
drain_counters(void (*visit)(size_t edge, uint8_t hits, struct cup_slot *), struct cup_slot *slot) {
  word *words = (word *)counters;
  for (size_t group = 0, end = (state->edge_count + 7) / 8; group < end; group += 4) {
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
    note_hits(block_count + i, extra_counters[i], result);
    extra_counters[i] = 0;
  }
}

static uint8_t hits_of(size_t edge) {
  if (edge - block_count < extra_count) return extra_counters[edge - block_count];
  return edge < state->edge_count ? counters[edge] : 0;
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
  if (state->is_suspended) __cup_resume_coverage();
  if (state->is_rejected) {
    state->is_rejected = false;
    header->rejected++;
    slot->outcome &= ~CUP_CLOSER;
    __cup_discard_coverage();
  }
  uint32_t work = __cup_work < MAX_WORK ? __cup_work : MAX_WORK;
  struct cup_slot result = {.cost = CUP_RUN_COST + state->edge_count / 64 + slot->size / 4 + work};
  if (slot->size < header->watched_size && has_watched_features()) result.outcome = CUP_SMALLER;
  uint64_t path = 0;
  if (!(header->executions % CUP_POPULARITY_PERIOD) ||
      !drain_seen_counters(counters, state->edge_count, __cup_shared->buckets, &result.cost,
                           __cup_shared->extension.wants_paths ? &path : NULL))
    drain_counters(note_hits, &result);
  else
    result.outcome |= path >> (32 + CUP_PATH_SHIFT) << CUP_PATH_SHIFT;
  if (extra_count) drain_extra_counters(&result);
  slot->outcome |= result.outcome;
  slot->cost += result.cost;
}

// The edges of failing inputs are kept apart from `buckets`, because a later input that covers them
// without failing is still worth keeping.
static void note_failing_hits(size_t edge, uint8_t hits, struct cup_slot *result) {
  uint8_t *reached = state->reached_by_failures;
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
  memset(counters, 0, state->edge_count);
  if (extra_count) memset(extra_counters, 0, extra_count);
  if (state->is_suspended) memset(state->counters, 0, state->edge_count);
}

void __cup_forget_coverage(void) {
  memset(__cup_shared->buckets, 0, state->edge_count + extra_count);
  __cup_shared->header.edges = 0;
}

// The counters are raised by inline code that cannot be turned off, so they are put back later.
void __cup_suspend_coverage(void) {
  if (!state->is_suspended) memcpy(state->counters, counters, state->edge_count);
  state->is_suspended = true;
}

void __cup_resume_coverage(void) {
  if (state->is_suspended) memcpy(counters, state->counters, state->edge_count);
  state->is_suspended = false;
}

void __cup_reject_input(void) { state->is_rejected = true; }

void __cup_reset_coverage(void) {
  state->is_rejected = state->is_suspended = false;
  __cup_discard_coverage();
}

static uint64_t function_at(uint64_t pc, const struct block *block, const struct block *end) {
  uint64_t function = 0;
  for (; block < end; block++)
    if (block->is_function_entry && block->pc <= pc && block->pc > function) function = block->pc;
  return function;
}

bool __cup_is_covered(uint64_t pc) {
  return (pc >= code_begin && pc < code_end) || __cup_covered_function(pc);
}

// A library holds nothing of libc or of the runtime, so all its code counts.
uint64_t __cup_covered_function(uint64_t pc) {
  if (pc >= code_begin && pc < code_end) return function_at(pc, blocks, blocks + block_count);
  const struct module *module = __cup_module_at(pc);
  if (!module) return 0;
  return function_at(pc, module->sections[BLOCKS_SECTION].begin,
                     module->sections[BLOCKS_SECTION].end);
}
