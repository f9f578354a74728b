#include "../x86_64/instructions.h"
#include "../x86_64/translation.h"
#include "log.h"

#define FRAME_LIMIT 256
#define SCANNED_WORDS 64

static int read_thread(const void *source, uint64_t address, void *buffer, size_t size) {
  const struct cup_thread *thread = source;
  return thread->read(thread, address, buffer, size);
}

// The pc, then the return addresses along the chain of frame pointers.
static void write_chain(struct json *log, const struct cup_thread *thread) {
  uint64_t addresses[FRAME_LIMIT];
  size_t count = 0;
  addresses[count++] = original_address(read_thread, thread, thread->registers[PROGRAM_COUNTER]);
  struct {
    uint64_t next, return_address;
  } frame;
  uint64_t at = thread->registers[FRAME_POINTER];
  // The chain need not ascend: it leaves a signal stack for one that may lie anywhere.
  while (count < FRAME_LIMIT && at % 8 == 0 && thread->read(thread, at, &frame, sizeof frame)) {
    if (!frame.return_address || frame.next == at) break;
    // Translated assembly calls only the runtime, and has no call to show for that in the original.
    uint64_t original = original_address(read_thread, thread, frame.return_address);
    addresses[count++] = original + (original != frame.return_address);
    at = frame.next;
  }
  json_words(log, "addresses", addresses, count);
}

static void write_code(struct json *log, const struct cup_thread *thread) {
  uint8_t bytes[LONGEST_INSTRUCTION];
  size_t count = sizeof bytes;
  while (count && !thread->read(thread, thread->registers[PROGRAM_COUNTER], bytes, count)) count--;
  json_bytes(log, "code", bytes, count);
}

// Whether the word at `slot` points just past a direct call.
static int read_call(const struct cup_thread *thread, uint64_t slot, uint64_t *return_address,
                     uint64_t *callee) {
  struct direct_call call;
  if (!thread->read(thread, slot, return_address, sizeof *return_address)) return 0;
  if (!thread->read(thread, *return_address - sizeof call, &call, sizeof call)) return 0;
  *callee = call_target(&call, *return_address);
  if (!is_direct_call(&call)) return 0;
  struct linkage_stub stub;
  if (thread->read(thread, *callee, &stub, sizeof stub) && slot_of_stub(&stub, *callee))
    thread->read(thread, slot_of_stub(&stub, *callee), callee, sizeof *callee);
  return 1;
}

// A function without a frame hides its caller from the chain. These let triage find it.
static void write_top(struct json *log, const struct cup_thread *thread) {
  uint64_t stack = thread->registers[STACK_POINTER], frame = thread->registers[FRAME_POINTER],
           top[2];
  json_words(log, "top", top, thread->read(thread, stack, top, sizeof top) ? 2 : 0);

  uint64_t returns[SCANNED_WORDS + 1], callees[SCANNED_WORDS + 1];
  size_t count = 0;
  for (uint64_t i = 0; i < SCANNED_WORDS && stack + 8 * i != frame; i++)
    count += read_call(thread, stack + 8 * i, returns + count, callees + count);
  count += read_call(thread, frame + 8, returns + count, callees + count);
  json_words(log, "returns", returns, count);
  json_words(log, "callees", callees, count);
}

void __cup_log_stack(struct json *log, const struct cup_thread *thread) {
  json_begin(log, "stack");
  write_code(log, thread);
  write_chain(log, thread);
  write_top(log, thread);
  json_end(log);
}
