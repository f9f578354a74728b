// The encodings of the few instructions that the log writer and the tracer emit or recognise.
#pragma once
#include <stdint.h>

#define LONGEST_INSTRUCTION 15

// This is int3, which takes one byte.
#define BREAKPOINT_INSTRUCTION 0xcc

// This is the ud1 that clang emits for a failed check. It is a macro so that it adds no frame.
#define UNDEFINED_BEHAVIOR_TRAP(number) __asm__ volatile(".byte 0x67, 0x0f, 0xb9, 0x40, " #number)

struct __attribute__((packed)) direct_call {
  uint8_t opcode;
  int32_t distance;
};

static inline int is_direct_call(const struct direct_call *call) { return call->opcode == 0xe8; }

static inline uint64_t call_target(const struct direct_call *call, uint64_t return_address) {
  return return_address + call->distance;
}

// A call of another module's function goes to a stub of this form, which jumps through a slot.
struct __attribute__((packed)) linkage_stub {
  uint16_t opcode;
  int32_t distance;
};

// Returns the address of the slot, or 0 if the code at `address` is no such stub.
static inline uint64_t slot_of_stub(const struct linkage_stub *stub, uint64_t address) {
  return stub->opcode == 0x25ff ? address + sizeof *stub + stub->distance : 0;
}
