#pragma once
#include <stdint.h>

// Returns the pointer from which cup_narrow made this live pointer, or 0.
uint64_t __cup_parent_of(uint64_t pointer);

// Once this is set, pointers with different IDs may point to the same bytes. Vectorised loops read
// it; see instrument/rewrite/alias-checks.ts.
extern char __cup_has_narrowed;
