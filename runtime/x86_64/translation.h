// Translated assembly: a copy of a module's assembly in which each access is checked. The link step
// writes it (driver/assembly), and docs/assembly.md describes it. driver/assembly/format.ts repeats
// these numbers, and tests/layout.test.ts holds the two together.
#pragma once
#include "../layout.h"
#include <stddef.h>

// This starts a module's translation, and all offsets count from it. The code follows, then the
// origins, then the entries.
struct translation {
  uint32_t code_end, origin_count, entry_count;
};

// Each module with a translation has a constructor that puts one of these on the list in the state.
struct translation_link {
  uint64_t next, translation;
};

// Where the code from `copy` to the next origin's came from.
struct origin {
  uint32_t copy;
  int32_t original;
  int32_t retry;     // the unchanged instruction: the original, unless a jump has overwritten that
  uint16_t borrowed; // a bit for each register whose value is in the frame
  uint16_t is_exact; // at a fault here, only the borrowed registers and the frame need undoing
};

// A place where the original code may go on in the translation. They are sorted by `original`.
struct translation_entry {
  int32_t original;
  uint32_t copy;
};

// While any register is borrowed, the stack pointer points at this.
struct borrowing_frame {
  uint64_t registers[16];
  union {
    int32_t narrow[16];
    int64_t wide[8];
  } indexes; // of a gather or a scatter
  uint8_t red_zone[128];
};

enum access_form {
  WHOLE_ACCESS,
  MASKED_ACCESS,   // `word` has a bit for each lane
  GATHERED_ACCESS, // as above, and the frame has the indexes
  REPEATED_ACCESS, // `word` is the number of elements, and becomes the number that may be accessed
  VAGUE_ACCESS,    // the bytes are not known, so only the object's life is checked
  PACKED_ACCESS,   // `word` has a bit for each lane, and the lanes lie side by side
};

// When its own check fails, translated code pushes this and calls the state's `assist`. That keeps
// all registers and flags, pops the first word, and replaces `pointer` with its entry's offset in
// the table.
struct assist_request {
  uint32_t writes : 1, form : 3, scale_shift : 2, has_wide_indexes : 2, lanes : 8;
  uint32_t size : 16; // of the access, or of one lane or element
  uint32_t is_refused;
  uint64_t pointer, word;
};

typedef int memory_reader(const void *source, uint64_t address, void *buffer, size_t size);

// The target may have overwritten the list, and the tracer walks it too.
#define TRANSLATION_LIMIT 4096

// Returns the address of the translation that holds `pc`, or 0.
static inline uint64_t find_origin(memory_reader *read, const void *source, uint64_t pc,
                                   struct origin *origin) {
  struct translation_link link;
  struct translation header;
  uint64_t first = CUP_STATE_ADDRESS + offsetof(struct cup_state, translations);
  if (!read(source, first, &link.next, sizeof link.next)) return 0;
  for (int i = 0; i < TRANSLATION_LIMIT && link.next; i++) {
    if (!read(source, link.next, &link, sizeof link)) return 0;
    if (!read(source, link.translation, &header, sizeof header)) return 0;
    uint64_t offset = pc - link.translation, origins = link.translation + header.code_end;
    if (offset >= header.code_end) continue;
    uint64_t low = 0;
    for (uint64_t high = header.origin_count; high - low > 1;) {
      uint64_t middle = (low + high) / 2;
      if (!read(source, origins + middle * sizeof *origin, origin, sizeof *origin)) return 0;
      *(origin->copy <= offset ? &low : &high) = middle;
    }
    int is_read = read(source, origins + low * sizeof *origin, origin, sizeof *origin);
    return is_read ? link.translation : 0;
  }
  return 0;
}

// Symbols and line tables describe only the original code.
static inline uint64_t original_address(memory_reader *read, const void *source, uint64_t pc) {
  struct origin origin;
  uint64_t translation = find_origin(read, source, pc, &origin);
  return translation ? translation + origin.original : pc;
}
