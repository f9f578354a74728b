// Reads the DWARF of the program and its libraries, of versions 2 to 5, for reports and for leak
// suppressions. These must work where there is no llvm-symbolizer, as on a cluster's workers, and
// within an input's time limit. The reader takes no lock and allocates nothing.
#pragma once
#include <stddef.h>
#include <stdint.h>

#define MOST_INLINED_FRAMES 64
#define MOST_ABBREVIATIONS 4096
#define SOURCE_PATH_BYTES 1024

// What is unknown is empty or 0.
struct source_frame {
  const char *function; // mangled
  char file[SOURCE_PATH_BYTES];
  uint64_t line, column;
};

// The frames at one address, outermost first. There is at least one.
struct code_names {
  size_t count;
  struct source_frame frames[MOST_INLINED_FRAMES];
  const char *symbol; // the outermost function's name in the symbol table
  // The reader works here: by code, where each abbreviation's tag is.
  const uint8_t *abbreviations[MOST_ABBREVIATIONS];
};

void __cup_name_code(uint64_t pc, struct code_names *names);

// The rest is shared by the files of the reader.

// A read past the end gives zeros.
struct reader {
  const uint8_t *next, *end;
};

static inline int has_more(const struct reader *reader) { return reader->next < reader->end; }

static inline void skip(struct reader *reader, uint64_t size) {
  reader->next = size < (uint64_t)(reader->end - reader->next) ? reader->next + size : reader->end;
}

static inline struct reader reader_at(struct reader section, uint64_t offset) {
  skip(&section, offset);
  return section;
}

uint64_t __cup_read_fixed(struct reader *reader, unsigned size);
uint64_t __cup_read_leb128(struct reader *reader);
int64_t __cup_read_signed_leb128(struct reader *reader);
const char *__cup_read_string(struct reader *reader);

static inline const char *string_at(struct reader section, uint64_t offset) {
  skip(&section, offset);
  return __cup_read_string(&section);
}

// Reads a 32-bit length, and returns a reader for that many bytes, which `reader` then skips.
struct reader __cup_read_block(struct reader *reader);

struct sections {
  struct reader info, abbrev, str, str_offsets, line, line_str, addr, ranges, rnglists;
  struct reader symtab, strtab;
};

// An attribute's value. `form` is 0 if the attribute is absent.
struct value {
  uint64_t form, number;
};

struct value __cup_read_value(struct reader *reader, uint64_t form);
// Returns an empty string for a value that is no string.
const char *__cup_string_of(const struct sections *sections, struct value value,
                            uint64_t str_offsets_base);

// A compilation unit's line table.
struct line_table {
  const struct sections *sections;
  uint64_t offset;
  const char *directory; // that of the compilation
};

// Sets the file, the line and the column of `frame` to those of the code at `pc`, if it has any.
void __cup_find_line(struct line_table table, uint64_t pc, struct source_frame *frame);
void __cup_file_path(struct line_table table, uint64_t file, char path[SOURCE_PATH_BYTES]);

enum form {
  FORM_ADDR = 0x01,
  FORM_BLOCK2 = 0x03,
  FORM_BLOCK4,
  FORM_DATA2,
  FORM_DATA4,
  FORM_DATA8,
  FORM_STRING,
  FORM_BLOCK,
  FORM_BLOCK1,
  FORM_DATA1,
  FORM_FLAG,
  FORM_SDATA,
  FORM_STRP,
  FORM_UDATA,
  FORM_REF_ADDR,
  FORM_REF1,
  FORM_REF2,
  FORM_REF4,
  FORM_REF8,
  FORM_REF_UDATA,
  FORM_INDIRECT,
  FORM_SEC_OFFSET,
  FORM_EXPRLOC,
  FORM_FLAG_PRESENT,
  FORM_STRX,
  FORM_ADDRX,
  FORM_REF_SUP4,
  FORM_STRP_SUP,
  FORM_DATA16,
  FORM_LINE_STRP,
  FORM_REF_SIG8,
  FORM_IMPLICIT_CONST,
  FORM_LOCLISTX,
  FORM_RNGLISTX,
  FORM_REF_SUP8,
  FORM_STRX1,
  FORM_STRX2,
  FORM_STRX3,
  FORM_STRX4,
  FORM_ADDRX1,
  FORM_ADDRX2,
  FORM_ADDRX3,
  FORM_ADDRX4,
};
