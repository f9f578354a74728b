#include "uninitialized/origins.h"
#include "fault/frames.h"

#define RECORD_BITS 20
#define MOST_RECORDS (1U << RECORD_BITS)
#define ERAS (1U << (32 - RECORD_BITS))
#define BUCKET_BITS 14
// Stacks may take only this many records. The rest are for single calls, and for variables.
#define MOST_STACKS (MOST_RECORDS / 4 * 3)
// This many frames tell the callers of a wrapper apart, without giving each depth of a recursion a
// key of its own.
#define KEY_FRAMES 8

// Nothing here takes a lock. Threads that race may store a record twice.
static struct {
  uint32_t buckets[1 << BUCKET_BITS];
  struct {
    struct cup_origin origin;
    uint32_t next; // in its bucket
  } records[MOST_RECORDS];
} *depot;
static uint32_t record_count = 1;

static uint64_t era;
static int is_era_used = 1;

void __cup_begin_origins(void) { depot = __cup_reserve(sizeof *depot); }

static uint32_t mix(uint32_t hash, uint32_t value) {
  hash = (hash ^ value) * 0x9e3779b1;
  return hash ^ hash >> 15;
}

static uint32_t hash_frames(const struct cup_origin *origin, size_t count) {
  uint32_t hash = origin->kind;
  for (size_t i = 0; i < count; i++) hash = mix(hash, origin->frames[i]);
  return hash;
}

static int is_same(const struct cup_origin *a, const struct cup_origin *b) {
  uint32_t difference = (a->kind ^ b->kind) | (a->name ^ b->name);
  for (size_t i = 0; i < CUP_HISTORY_FRAMES; i++) difference |= a->frames[i] ^ b->frames[i];
  return !difference;
}

// Returns the record's number, or 0 if it is new and there are `limit` records already.
static uint32_t store(const struct cup_origin *origin, uint32_t limit) {
  uint32_t *bucket = &depot->buckets[hash_frames(origin, CUP_HISTORY_FRAMES) % (1 << BUCKET_BITS)];
  uint32_t first = __atomic_load_n(bucket, __ATOMIC_ACQUIRE), number;
  for (number = first; number; number = depot->records[number].next)
    if (is_same(&depot->records[number].origin, origin)) return number;
  if (record_count >= limit || (number = __sync_fetch_and_add(&record_count, 1)) >= MOST_RECORDS)
    return 0;
  depot->records[number].origin = *origin;
  depot->records[number].next = first;
  __atomic_store_n(bucket, number, __ATOMIC_RELEASE);
  return number;
}

static uint32_t in_this_era(uint32_t number) {
  if (UNLIKELY(!is_era_used)) is_era_used = 1;
  return (uint32_t)era << RECORD_BITS | number;
}

uint32_t __cup_origin_at(enum cup_origin_kind kind, uint64_t frame) {
  uint64_t frames[CUP_HISTORY_FRAMES];
  size_t count = __cup_walk_frames(frame, frames, CUP_HISTORY_FRAMES);
  struct cup_origin origin;
  origin.kind = kind;
  origin.name = 0;
  for (size_t i = 0; i < CUP_HISTORY_FRAMES; i++) origin.frames[i] = i < count ? frames[i] : 0;
  uint32_t number = store(&origin, MOST_STACKS);
  if (!number) number = store(&(struct cup_origin){kind, 0, {origin.frames[0]}}, MOST_RECORDS);
  return in_this_era(number);
}

// The pass calls this where a variable's life begins, once it has set the shadow. It gives each
// such place a word, for the record's number.
void __msan_set_alloca_origin_with_descr(void *variable, size_t size, uint32_t *number,
                                         const char *name) {
  if (UNLIKELY(!*number))
    *number =
        store(&(struct cup_origin){CUP_VARIABLE_ORIGIN, (uint64_t)name, {CALLER}}, MOST_RECORDS);
  __cup_set_origin((uint64_t)variable, size, in_this_era(*number));
}

const struct cup_origin *__cup_origin_record(uint32_t origin) {
  return &depot->records[origin % MOST_RECORDS].origin;
}

uint32_t __cup_origin_key(const struct cup_origin *record) {
  if (!record->name) return hash_frames(record, KEY_FRAMES);
  // Inlining gives one variable several records.
  uint32_t hash = 0;
  for (const char *next = (const char *)(uint64_t)record->name; *next && *next != '.'; next++)
    hash = mix(hash, *next);
  return hash;
}

// instrument/uninitialized/assembly.ts calls this too.
void __cup_end_era(void) {
  if (!is_era_used) return;
  is_era_used = 0;
  // The eras' numbers are about to come round again.
  if (__sync_add_and_fetch(&era, 1) % ERAS == 0) __cup_clear_whole_shadow();
}

int __cup_is_of_this_era(uint32_t origin) { return !era || origin >> RECORD_BITS == era % ERAS; }
