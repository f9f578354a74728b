#include "log.h"

#define FRAME_LIMIT 256
#define SCANNED_WORDS 64
#define CALL_OPCODE 0xe8

// The pc, then the return addresses along the chain of frame pointers.
static void write_frames(struct json *log, const char *record, const struct cup_thread *thread) {
  uint64_t addresses[FRAME_LIMIT];
  size_t count = 0;
  addresses[count++] = thread->registers[RIP];
  struct {
    uint64_t next, return_address;
  } frame;
  uint64_t at = thread->registers[RBP];
  // The chain need not ascend: it leaves a signal stack for one that may lie anywhere.
  while (count < FRAME_LIMIT && at % 8 == 0 && thread->read(thread, at, &frame, sizeof frame)) {
    if (!frame.return_address || frame.next == at) break;
    addresses[count++] = frame.return_address;
    at = frame.next;
  }
  json_begin(log, record);
  json_words(log, "addresses", addresses, count);
  json_end(log);
}

// Records the word at `slot` if it points just past a direct call.
static void write_call(struct json *log, const struct cup_thread *thread, uint64_t slot) {
  uint64_t word;
  struct __attribute__((packed)) {
    uint8_t opcode;
    int32_t distance;
  } call;
  if (!thread->read(thread, slot, &word, sizeof word)) return;
  if (!thread->read(thread, word - sizeof call, &call, sizeof call)) return;
  if (call.opcode != CALL_OPCODE) return;
  json_begin(log, "call");
  json_word(log, "returnAddress", word);
  json_word(log, "callee", word + call.distance);
  json_end(log);
}

void __cup_log_stack(struct json *log, const struct cup_thread *thread) {
  uint64_t rsp = thread->registers[RSP], rbp = thread->registers[RBP], top;
  write_frames(log, "frames", thread);

  // A function without a frame hides its caller from the chain. These let triage find it.
  if (thread->read(thread, rsp, &top, sizeof top)) {
    json_begin(log, "top");
    json_word(log, "word", top);
    json_end(log);
  }
  for (uint64_t i = 0; i < SCANNED_WORDS && rsp + 8 * i != rbp; i++)
    write_call(log, thread, rsp + 8 * i);
  write_call(log, thread, rbp + 8);
}

void __cup_log_sample(struct json *log, const struct cup_thread *thread) {
  write_frames(log, "sample", thread);
}
