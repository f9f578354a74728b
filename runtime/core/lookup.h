// The way back from a real address to its enriched pointer, for addresses that the kernel reports.
#pragma once
#include <stdint.h>

// Returns the address itself if it lies in no live object. This may have to walk the whole table.
uint64_t __cup_pointer_to(uint64_t address);
