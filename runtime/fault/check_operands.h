// The operands that clang passes to the handlers of -fsanitize=undefined, and their text.
#pragma once
#include "fault/text.h"

// This is clang's description of a type. The name comes with its quotes.
struct type {
  uint16_t kind, info;
  char name[];
};

// `handle` holds a value of up to 64 bits, and points to a wider one.
struct operand {
  const struct type *type;
  uint64_t handle;
};

// The pointer to the type may be enriched.
struct operand __cup_operand(const struct type *type, uint64_t handle);

// These give 0 for anything but an integer.
unsigned __cup_operand_bits(struct operand operand);
__int128 __cup_operand_value(struct operand operand);
int __cup_operand_is_negative(struct operand operand);

// Adds `format`, in which %0 and %1 stand for the operands' values, %a and %b for their types, and
// %x and %y for their handles as addresses.
void __cup_add_operands(struct text *text, const char *format, struct operand first,
                        struct operand second);
