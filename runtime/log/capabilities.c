// The part of the log that comes from the runtime's tables: whatever the registers refer to.
#include "../layout.h"
#include "log.h"

// Generations wrap, so one ID may have had several objects.
#define FORMER_LIMIT 64
#define RING_CHUNK 32
#define MODULE_LIMIT 4096

static int read_entry(const struct cup_thread *thread, uint64_t pointer, struct cup_entry *entry) {
  return thread->read(thread, (uint64_t)cup_entry_of(pointer), entry, sizeof *entry);
}

// The string ends at its terminator, or at `end`.
static void write_string_until(struct json *log, const struct cup_thread *thread, const char *key,
                               uint64_t address, char end) {
  struct cup_entry entry;
  if (cup_is_enriched(address) && read_entry(thread, address, &entry)) address += entry.delta;
  char text[512];
  size_t length = 0;
  while (length < sizeof text - 1 && thread->read(thread, address + length, text + length, 1) &&
         text[length] && text[length] != end)
    length++;
  text[length] = 0;
  json_text(log, key, text);
}

static void write_string(struct json *log, const struct cup_thread *thread, const char *key,
                         uint64_t address) {
  write_string_until(log, thread, key, address, 0);
}

static void write_history(struct json *log, const char *key, const uint32_t *frames) {
  uint64_t addresses[CUP_HISTORY_FRAMES];
  size_t count = 0;
  for (; count < CUP_HISTORY_FRAMES && frames[count]; count++) addresses[count] = frames[count];
  json_words(log, key, addresses, count);
}

// A poisoned entry's `end` is not its object's, so this corrects it. Returns the kind of poison.
static uint32_t undo_poison(const struct cup_thread *thread, struct cup_entry *entry) {
  struct cup_state state;
  struct cup_poison poison;
  if (!(entry->flags & CUP_FLAG_POISONED) ||
      !thread->read(thread, CUP_STATE_ADDRESS, &state, sizeof state) ||
      !thread->read(thread, state.poison + cup_slot(entry->start) * sizeof poison, &poison,
                    sizeof poison) ||
      !cup_poison_applies(&poison, entry, entry->end))
    return CUP_NOT_POISONED;
  entry->end = (entry->end & ~0xffffffffULL) | (uint32_t)(entry->start + poison.size);
  return poison.kind;
}

// `history` is the address of the entry's struct cup_history, or 0.
static void write_entry(struct json *log, const struct cup_thread *thread, const char *record,
                        struct cup_entry *entry, uint64_t history) {
  uint32_t poison = undo_poison(thread, entry);
  json_begin(log, record);
  json_word(log, "start", entry->start);
  json_word(log, "end", entry->end);
  json_word(log, "delta", entry->delta);
  json_word(log, "origin", entry->origin);
  json_number(log, "region", entry->region);
  json_number(log, "allocator", entry->allocator);
  json_number(log, "flags", entry->flags);
  if (poison) json_number(log, "poison", poison);
  struct cup_history stacks;
  if (entry->region == CUP_STACK || entry->region == CUP_GLOBAL) {
    write_string(log, thread, "name", entry->origin);
  } else if (history && thread->read(thread, history, &stacks, sizeof stacks)) {
    write_history(log, "allocated", stacks.allocated);
    write_history(log, "freed", stacks.freed);
  }
  json_end(log);
}

// Whether one of the first `count` registers agrees with `pointer` from bit `shift` up.
static int in_registers(const struct cup_thread *thread, int count, uint64_t pointer, int shift) {
  for (int i = 0; i < count; i++)
    if (thread->registers[i] >> shift == pointer >> shift) return 1;
  return 0;
}

static void write_entries(struct json *log, const struct cup_thread *thread,
                          const struct cup_state *state) {
  for (int i = 0; i < GENERAL_REGISTERS; i++) {
    uint64_t pointer = thread->registers[i];
    struct cup_entry entry;
    if (!cup_is_enriched(pointer) || in_registers(thread, i, pointer, CUP_SLOT_SHIFT)) continue;
    if (!read_entry(thread, pointer, &entry) || !entry.start) continue;
    uint64_t history = state->history + cup_slot(pointer) * sizeof(struct cup_history);
    write_entry(log, thread, "entry", &entry, state->history ? history : 0);
  }
}

// Newest first.
static void write_former_entries(struct json *log, const struct cup_thread *thread,
                                 const struct cup_state *state) {
  struct cup_entry chunk[RING_CHUNK];
  int written = 0;
  for (uint64_t age = 0; age < state->former_count && age < CUP_FORMER_ENTRIES; age++) {
    uint64_t index = (state->former_count - 1 - age) % CUP_FORMER_ENTRIES;
    uint64_t within = index % RING_CHUNK;
    if (age == 0 || within == RING_CHUNK - 1) {
      uint64_t address = state->former + (index - within) * sizeof *chunk;
      if (!thread->read(thread, address, chunk, sizeof chunk)) return;
    }
    uint64_t start = chunk[within].start;
    if (!cup_is_enriched(start) || !in_registers(thread, GENERAL_REGISTERS, start, CUP_ID_SHIFT))
      continue;
    write_entry(log, thread, "former", &chunk[within], 0);
    if (++written == FORMER_LIMIT) return;
  }
}

// The target may have overwritten the list, so its length is limited.
static void write_modules(struct json *log, const struct cup_thread *thread, uint64_t address) {
  struct cup_module module;
  for (int i = 0; i < MODULE_LIMIT && address; i++, address = module.next) {
    if (!thread->read(thread, address, &module, sizeof module)) return;
    json_begin(log, "module");
    json_word(log, "begin", module.begin);
    json_word(log, "end", module.end);
    json_bytes(log, "id", module.id, sizeof module.id);
    write_string(log, thread, "path", module.path);
    json_end(log);
  }
}

static void write_use(struct json *log, const struct cup_thread *thread, uint64_t address) {
  struct cup_use use;
  if (!thread->read(thread, address, &use, sizeof use)) return;
  json_begin(log, "uninitialized");
  json_number(log, "use", use.kind);
  json_number(log, "call", use.call);
  json_number(log, "argument", use.argument);
  json_number(log, "offset", use.offset);
  json_number(log, "origin", use.origin.kind);
  if (use.origin.name) write_string_until(log, thread, "name", use.origin.name, '.');
  write_history(log, "allocated", use.origin.frames);
  json_end(log);
}

void __cup_log_capabilities(struct json *log, const struct cup_thread *thread) {
  struct cup_state state;
  if (!thread->read(thread, CUP_STATE_ADDRESS, &state, sizeof state)) return;
  if (state.magic != CUP_STATE_MAGIC) return;

  uint64_t pc = thread->registers[PROGRAM_COUNTER];
  int is_in_trap = pc >= state.trap_begin && pc < state.trap_end;
  json_begin(log, "trap");
  json_word(log, "begin", state.trap_begin);
  json_word(log, "end", state.trap_end);
  if (is_in_trap && thread->registers[RCX] == CUP_CONTAINER)
    write_string(log, thread, "message", thread->registers[R8]);
  else if (state.abort_message)
    write_string(log, thread, "message", state.abort_message);
  json_end(log);

  if (is_in_trap && thread->registers[RCX] == CUP_UNINITIALIZED)
    write_use(log, thread, thread->registers[R8]);
  write_modules(log, thread, state.modules);
  write_entries(log, thread, &state);
  if (state.former) write_former_entries(log, thread, &state);
}
