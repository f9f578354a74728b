// Turns stacks into lines of text, with the function, the file and the line of each frame.
#pragma once
#include "fault/dwarf.h"
#include "fault/text.h"

#define PRINTED_FRAMES 64

// The memory that this takes is too much for a small stack. Each user has its own, so that threads
// and signal handlers need no lock.
struct symbolizer {
  struct text text;
  struct code_names names;
  char path[4096];
  char bytes[1 << 20];
};

// Returns null if there is no memory.
struct symbolizer *__cup_open_symbolizer(void);
void __cup_close_symbolizer(struct symbolizer *symbolizer);

// Adds a line for each frame that is not the runtime's. Each line starts with `prefix`.
void __cup_add_stack(struct symbolizer *symbolizer, const char *prefix,
                     const uint64_t *return_addresses, size_t count);

// Adds the frame at `depth` among those at `pc`, which `names` must describe. The outermost has
// depth 0. The format is that of AddressSanitizer's stack_trace_format.
void __cup_add_frame(struct symbolizer *symbolizer, const char *format, uint64_t pc, size_t depth);
