#pragma once
#include <stddef.h>
#include <stdint.h>

int __cup_is_readable(uint64_t address);

// Follows frame pointers, storing return addresses, and returns their number. Safe on any value.
size_t __cup_walk_frames(uint64_t frame, uint64_t *addresses, size_t capacity);
