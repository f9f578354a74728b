// Requests that the allocator cannot serve. C lets them fail, so a correct program may make them.
#pragma once
#include "layout.h"
#include <stddef.h>

// This is AddressSanitizer's limit.
#define LARGEST_REASONABLE (1UL << 40)

// Reports the request if the options forbid the allocator to return null. `argument` is the count
// or the alignment.
void __cup_note_bad_request(enum cup_request request, size_t argument, size_t size);
