// Just enough of x86-64 to find the memory operand of an instruction that has faulted on it.
#pragma once
#include "instructions.h"
#include "registers.h"
#include <stdint.h>

enum { NO_REGISTER = -1 };

enum opcode_map { ONE_BYTE, MAP_0F, MAP_0F38, MAP_0F3A };
enum mandatory_prefix { NO_PREFIX, PREFIX_66, PREFIX_F3, PREFIX_F2 };

struct opcode {
  enum opcode_map map;
  enum mandatory_prefix prefix;
  uint8_t byte;
  uint8_t extension;    // the ModRM byte's register field
  uint8_t operand_size; // of an integer operation: 2, 4 or 8
  uint8_t vector_size;  // 16, 32 or 64
  uint8_t has_vex;
};

struct instruction {
  enum { ORDINARY, STRING, CALL, JUMP } form;
  int base, index, scale;
  int64_t displacement;
  unsigned size; // 0 where a mask or a vector index decides what is accessed
  int writes;
  int is_register; // a call or jump to the address in `base`
  unsigned length; // without any immediate
  int uses_source, uses_destination, repeats;

  // For __cup_replace_address_register.
  unsigned modrm_at, busy_registers;
  int extension_at, extension_inverted; // the prefix byte with the X and B bits, or -1
};

// Returns 0 if the instruction can involve no enriched pointer.
int __cup_decode(const uint8_t *code, struct instruction *instruction);

// Rewrites `code` to take its base (or its index, if it has no base) from a register that it does
// not otherwise use, and returns that register.
int __cup_replace_address_register(uint8_t *code, const struct instruction *instruction);

int __cup_has_modrm(const struct opcode *opcode);
unsigned __cup_operand_size(const struct opcode *opcode);
int __cup_writes_operand(const struct opcode *opcode);
