// DWARF's line tables.
#include "core/strings.h"
#include "fault/dwarf.h"

enum { CONTENT_PATH = 1, CONTENT_DIRECTORY };
enum {
  EXTENDED,
  COPY,
  ADVANCE_PC,
  ADVANCE_LINE,
  SET_FILE,
  SET_COLUMN,
  CONST_ADD_PC = 8,
  FIXED_ADVANCE_PC
};
enum { END_SEQUENCE = 1, SET_ADDRESS };

struct header {
  unsigned version, line_range, opcode_base;
  int line_base;
  struct reader operand_counts, names, program;
};

static struct header read_header(struct line_table table) {
  struct reader section = reader_at(table.sections->line, table.offset);
  struct header header = {.program = __cup_read_block(&section)};
  header.version = __cup_read_fixed(&header.program, 2);
  if (header.version >= 5) skip(&header.program, 2); // the sizes of an address and a segment
  header.names = __cup_read_block(&header.program);
  skip(&header.names, header.version >= 4 ? 3 : 2); // up to line_base
  header.line_base = (int8_t)__cup_read_fixed(&header.names, 1);
  header.line_range = __cup_read_fixed(&header.names, 1);
  header.opcode_base = __cup_read_fixed(&header.names, 1);
  header.operand_counts = header.names;
  skip(&header.names, header.opcode_base - 1);
  return header;
}

struct row {
  uint64_t address, file, line, column;
};

enum effect { NO_ROW, ROW, LAST_ROW };

static enum effect run_instruction(struct header *header, struct row *row) {
  struct reader *program = &header->program;
  unsigned opcode = __cup_read_fixed(program, 1);
  if (opcode >= header->opcode_base) {
    row->address += (opcode - header->opcode_base) / header->line_range;
    row->line += header->line_base + (int)((opcode - header->opcode_base) % header->line_range);
    return ROW;
  }
  switch (opcode) {
  case EXTENDED: {
    uint64_t length = __cup_read_leb128(program);
    struct reader operands = *program;
    skip(program, length);
    unsigned extended = __cup_read_fixed(&operands, 1);
    if (extended == SET_ADDRESS) row->address = __cup_read_fixed(&operands, 8);
    return extended == END_SEQUENCE ? LAST_ROW : NO_ROW;
  }
  case COPY:
    return ROW;
  case ADVANCE_PC:
    row->address += __cup_read_leb128(program);
    return NO_ROW;
  case ADVANCE_LINE:
    row->line += __cup_read_signed_leb128(program);
    return NO_ROW;
  case SET_COLUMN:
    row->column = __cup_read_leb128(program);
    return NO_ROW;
  case SET_FILE:
    row->file = __cup_read_leb128(program);
    return NO_ROW;
  case CONST_ADD_PC:
    row->address += (255 - header->opcode_base) / header->line_range;
    return NO_ROW;
  case FIXED_ADVANCE_PC:
    row->address += __cup_read_fixed(program, 2);
    return NO_ROW;
  default: {
    struct reader count = reader_at(header->operand_counts, opcode - 1);
    for (uint64_t left = __cup_read_fixed(&count, 1); left; left--) __cup_read_leb128(program);
    return NO_ROW;
  }
  }
}

void __cup_find_line(struct line_table table, uint64_t pc, struct source_frame *frame) {
  struct header header = read_header(table);
  const struct row first = {.file = 1, .line = 1}, none = {.address = UINT64_MAX};
  int is_dropped = 0;
  for (struct row row = first, previous = none; header.line_range && has_more(&header.program);) {
    enum effect effect = run_instruction(&header, &row);
    if (effect == NO_ROW) continue;
    // The linker leaves a function that it dropped at address 0, where a library has other code.
    if (previous.address == none.address) is_dropped = !row.address;
    if (!is_dropped && previous.address <= pc && pc < row.address) {
      frame->line = previous.line;
      frame->column = previous.column;
      return __cup_file_path(table, previous.file, frame->file);
    }
    previous = effect == ROW ? row : none;
    if (effect == LAST_ROW) row = first;
  }
}

struct entry {
  const char *path;
  uint64_t directory;
};

// Reads a whole list of directories or of files, and returns the entry with the wanted number.
static struct entry read_list(struct line_table table, struct reader *names, unsigned version,
                              int of_files, uint64_t wanted) {
  struct entry found = {"", 0}, entry = found;
  if (version < 5) {
    for (uint64_t number = 1; *(entry.path = __cup_read_string(names)); number++) {
      if (of_files) entry.directory = __cup_read_leb128(names);
      for (int time_and_size = 2 * of_files; time_and_size--;) __cup_read_leb128(names);
      if (number == wanted) found = entry;
    }
    return found;
  }
  unsigned field_count = __cup_read_fixed(names, 1);
  const struct reader fields = *names;
  for (unsigned i = 0; i < 2 * field_count; i++) __cup_read_leb128(names);
  uint64_t count = __cup_read_leb128(names);
  for (uint64_t number = 0; number < count && field_count && has_more(names); number++) {
    struct reader field = fields;
    for (unsigned i = 0; i < field_count; i++) {
      uint64_t content = __cup_read_leb128(&field);
      struct value value = __cup_read_value(names, __cup_read_leb128(&field));
      if (number != wanted) continue;
      if (content == CONTENT_PATH) found.path = __cup_string_of(table.sections, value, 0);
      if (content == CONTENT_DIRECTORY) found.directory = value.number;
    }
  }
  return found;
}

static void join_path(char *path, const char *part) {
  if (*part == '/') *path = 0;
  while (after_prefix(part, "./")) part += 2;
  if (same_text(part, ".")) return;
  if (*path && *part) append_text(path, SOURCE_PATH_BYTES, "/");
  append_text(path, SOURCE_PATH_BYTES, part);
}

void __cup_file_path(struct line_table table, uint64_t number, char path[SOURCE_PATH_BYTES]) {
  struct header header = read_header(table);
  struct reader directories = header.names;
  read_list(table, &header.names, header.version, 0, UINT64_MAX);
  struct entry file = read_list(table, &header.names, header.version, 1, number);
  *path = 0;
  if (!*file.path) return;
  join_path(path, table.directory);
  if (file.directory)
    join_path(path, read_list(table, &directories, header.version, 0, file.directory).path);
  join_path(path, file.path);
}
