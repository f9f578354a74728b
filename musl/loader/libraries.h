// What the dynamic linker learns of a library's file, and the folder in which the driver has it
// keep a copy of each.
#pragma once
#include "loader/loader.h"
#include <limits.h>

#pragma GCC visibility push(hidden)

struct library_file {
  uint8_t id[CUP_MODULE_ID_BYTES];
  enum binding binding;
  uint64_t size, alignment;            // of its memory
  uint64_t bounds[MODULE_SECTIONS][2]; // as addresses in the file
};

// Returns null, or else why the file cannot be loaded.
const char *__cup_inspect_library(int file, struct library_file *library);

// Libraries are placed downwards from the table, and their edges are numbered upwards.
struct placement {
  uint32_t begin, first_edge, edge_end;
};

#define NO_LIBRARY ((struct placement){CUP_STATE_ADDRESS, 0, 0})

static inline struct placement place_after(struct placement last, const struct library_file *file) {
  const uint64_t *counters = file->bounds[COUNTERS_SECTION];
  uint32_t begin = file->size < last.begin ? (last.begin - file->size) & -file->alignment : 0;
  return (struct placement){begin, last.edge_end, last.edge_end + (counters[1] - counters[0])};
}

struct kept_library {
  struct placement placement;
  char copy[PATH_MAX]; // the file to map
  char path[PATH_MAX]; // the file that the program takes it for
};

void __cup_find_kept_folder(void);
// `name` is what the program, or a library that it needs, asked for. Both return 0 on failure.
int __cup_find_kept(const char *name, struct kept_library *kept);
int __cup_keep_library(const char *name, const char *path, int file,
                       const struct library_file *library, struct kept_library *kept);

#pragma GCC visibility pop
