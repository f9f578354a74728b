// Finds the functions, inlined ones too, and the source lines at an address of the program.
#include "fault/dwarf.h"
#include "fault/sections.h"

// An inlined call refers to a function, which may refer to its declaration.
#define MOST_REFERENCES 4

enum { TAG_INLINED_SUBROUTINE = 0x1d, TAG_SUBPROGRAM = 0x2e };
enum { UNIT_COMPILE = 1, UNIT_SKELETON = 4 };
enum {
  AT_NAME = 0x03,
  AT_STMT_LIST = 0x10,
  AT_LOW_PC,
  AT_HIGH_PC,
  AT_COMP_DIR = 0x1b,
  AT_ABSTRACT_ORIGIN = 0x31,
  AT_SPECIFICATION = 0x47,
  AT_RANGES = 0x55,
  AT_CALL_COLUMN = 0x57,
  AT_CALL_FILE,
  AT_CALL_LINE,
  AT_LINKAGE_NAME = 0x6e,
  AT_STR_OFFSETS_BASE = 0x72,
  AT_ADDR_BASE,
  AT_RNGLISTS_BASE,
};
enum {
  END_OF_LIST,
  BASE_ADDRESSX,
  STARTX_ENDX,
  STARTX_LENGTH,
  OFFSET_PAIR,
  BASE_ADDRESS,
  START_END,
  START_LENGTH
};

// A debugging information entry, with the attributes that matter here.
struct die {
  uint64_t tag;
  struct value name, linkage_name, origin, low_pc, high_pc, ranges;
  struct value call_file, call_line, call_column;
  struct value stmt_list, comp_dir, str_offsets_base, addr_base, rnglists_base;
};

struct unit {
  struct sections sections;
  struct reader whole, dies;
  unsigned version;
  struct die root;
  const uint8_t **abbreviations;
  uint64_t abbreviation_limit; // those from here up are not set
  struct reader unindexed;
};

// Most units are passed over after their first entry, so abbreviations are indexed only as needed.
static const uint8_t *find_abbreviation(struct unit *unit, uint64_t wanted) {
  struct reader *reader = &unit->unindexed;
  while (wanted >= unit->abbreviation_limit || !unit->abbreviations[wanted]) {
    uint64_t code = __cup_read_leb128(reader);
    if (!code || code >= MOST_ABBREVIATIONS) return NULL;
    while (unit->abbreviation_limit <= code) unit->abbreviations[unit->abbreviation_limit++] = NULL;
    unit->abbreviations[code] = reader->next;
    __cup_read_leb128(reader);
    skip(reader, 1);
    for (uint64_t attribute = 1; attribute;) {
      attribute = __cup_read_leb128(reader);
      if (__cup_read_leb128(reader) == FORM_IMPLICIT_CONST) __cup_read_leb128(reader);
    }
  }
  return unit->abbreviations[wanted];
}

static struct value *field_for(struct die *die, uint64_t attribute) {
  static const uint16_t offsets[] = {
      [AT_NAME] = offsetof(struct die, name),
      [AT_LINKAGE_NAME] = offsetof(struct die, linkage_name),
      [AT_ABSTRACT_ORIGIN] = offsetof(struct die, origin),
      [AT_SPECIFICATION] = offsetof(struct die, origin),
      [AT_LOW_PC] = offsetof(struct die, low_pc),
      [AT_HIGH_PC] = offsetof(struct die, high_pc),
      [AT_RANGES] = offsetof(struct die, ranges),
      [AT_CALL_FILE] = offsetof(struct die, call_file),
      [AT_CALL_LINE] = offsetof(struct die, call_line),
      [AT_CALL_COLUMN] = offsetof(struct die, call_column),
      [AT_STMT_LIST] = offsetof(struct die, stmt_list),
      [AT_COMP_DIR] = offsetof(struct die, comp_dir),
      [AT_STR_OFFSETS_BASE] = offsetof(struct die, str_offsets_base),
      [AT_ADDR_BASE] = offsetof(struct die, addr_base),
      [AT_RNGLISTS_BASE] = offsetof(struct die, rnglists_base),
  };
  if (attribute >= sizeof offsets / sizeof *offsets || !offsets[attribute]) return NULL;
  return (struct value *)((char *)die + offsets[attribute]);
}

// The entry that ends a list of children has the tag 0.
static void read_die(struct unit *unit, struct reader *reader, struct die *die) {
  *die = (struct die){0};
  uint64_t code = __cup_read_leb128(reader);
  if (!code) return;
  struct reader layout = {find_abbreviation(unit, code), unit->sections.abbrev.end};
  if (!layout.next) return skip(reader, UINT64_MAX);
  die->tag = __cup_read_leb128(&layout);
  skip(&layout, 1);
  for (uint64_t attribute; (attribute = __cup_read_leb128(&layout));) {
    uint64_t form = __cup_read_leb128(&layout);
    struct value value = __cup_read_value(form == FORM_IMPLICIT_CONST ? &layout : reader, form);
    struct value *field = field_for(die, attribute);
    if (field) *field = value;
  }
}

// Returns 0 for a unit that describes no code.
static int read_unit(struct reader *section, struct unit *unit) {
  unit->whole = *section;
  struct reader *dies = &unit->dies;
  *dies = __cup_read_block(section);
  unit->whole.end = dies->end;
  unit->version = __cup_read_fixed(dies, 2);
  unsigned type = unit->version >= 5 ? (uint8_t)__cup_read_fixed(dies, 2) : UNIT_COMPILE;
  if (type != UNIT_COMPILE && type != UNIT_SKELETON) return 0;
  unit->unindexed = reader_at(unit->sections.abbrev, __cup_read_fixed(dies, 4));
  unit->abbreviation_limit = 0;
  skip(dies, unit->version < 5 ? 1 : type == UNIT_SKELETON ? 8 : 0);
  read_die(unit, dies, &unit->root);
  return 1;
}

static uint64_t indexed_address(const struct unit *unit, uint64_t index) {
  struct reader slot = reader_at(unit->sections.addr, unit->root.addr_base.number + 8 * index);
  return __cup_read_fixed(&slot, 8);
}

static int is_indexed(struct value value) {
  return value.form == FORM_ADDRX || (value.form >= FORM_ADDRX1 && value.form <= FORM_ADDRX4);
}

static uint64_t address_of(const struct unit *unit, struct value value) {
  return is_indexed(value) ? indexed_address(unit, value.number) : value.number;
}

static int old_ranges_hold(struct reader list, uint64_t base, uint64_t pc) {
  for (;;) {
    uint64_t begin = __cup_read_fixed(&list, 8), end = __cup_read_fixed(&list, 8);
    if (!begin && !end) return 0;
    if (begin == UINT64_MAX)
      base = end;
    else if (base + begin <= pc && pc < base + end)
      return 1;
  }
}

static int ranges_hold(const struct unit *unit, struct value ranges, uint64_t pc) {
  uint64_t base = address_of(unit, unit->root.low_pc), offset = ranges.number;
  if (unit->version < 5) return old_ranges_hold(reader_at(unit->sections.ranges, offset), base, pc);
  if (ranges.form == FORM_RNGLISTX) {
    uint64_t table = unit->root.rnglists_base.number;
    struct reader slot = reader_at(unit->sections.rnglists, table + 4 * offset);
    offset = table + __cup_read_fixed(&slot, 4);
  }
  struct reader list = reader_at(unit->sections.rnglists, offset);
  int is_dropped = 0;
  for (unsigned kind; (kind = __cup_read_fixed(&list, 1)) != END_OF_LIST;) {
    uint64_t begin = kind >= BASE_ADDRESS  ? __cup_read_fixed(&list, 8)
                     : kind == OFFSET_PAIR ? base + __cup_read_leb128(&list)
                                           : indexed_address(unit, __cup_read_leb128(&list));
    if (kind == BASE_ADDRESS || kind == BASE_ADDRESSX) {
      base = begin;
      is_dropped = !base;
      continue;
    }
    uint64_t end = kind == START_END     ? __cup_read_fixed(&list, 8)
                   : kind == STARTX_ENDX ? indexed_address(unit, __cup_read_leb128(&list))
                   : kind == OFFSET_PAIR ? base + __cup_read_leb128(&list)
                                         : begin + __cup_read_leb128(&list);
    if (kind == OFFSET_PAIR && is_dropped) continue;
    if (begin && begin <= pc && pc < end) return 1;
  }
  return 0;
}

static int holds(const struct unit *unit, const struct die *die, uint64_t pc) {
  if (die->ranges.form) return ranges_hold(unit, die->ranges, pc);
  uint64_t low = address_of(unit, die->low_pc), high = address_of(unit, die->high_pc);
  if (die->high_pc.form != FORM_ADDR && !is_indexed(die->high_pc)) high += low;
  // A function that the linker dropped is left at address 0, where a library has other code.
  return low && low <= pc && pc < high;
}

static const char *string_of(const struct unit *unit, struct value value) {
  return __cup_string_of(&unit->sections, value, unit->root.str_offsets_base.number);
}

static const char *function_name(struct unit *unit, struct die die) {
  const char *plain = "", *mangled = "";
  for (int i = 0; i < MOST_REFERENCES; i++) {
    if (!*plain) plain = string_of(unit, die.name);
    if (!*mangled) mangled = string_of(unit, die.linkage_name);
    if (die.origin.form < FORM_REF1 || die.origin.form > FORM_REF_UDATA) break;
    struct reader origin = reader_at(unit->whole, die.origin.number);
    read_die(unit, &origin, &die);
  }
  return *mangled ? mangled : plain;
}

static void add_frame(struct code_names *names, const char *function) {
  struct source_frame *frame = &names->frames[names->count++];
  frame->function = function;
  frame->line = frame->column = *frame->file = 0;
}

static void name_in_unit(struct unit *unit, uint64_t pc, struct code_names *names) {
  struct line_table table = {&unit->sections, unit->root.stmt_list.number,
                             string_of(unit, unit->root.comp_dir)};
  while (has_more(&unit->dies)) {
    struct die die;
    read_die(unit, &unit->dies, &die);
    if (die.tag != (names->count ? TAG_INLINED_SUBROUTINE : TAG_SUBPROGRAM)) continue;
    if (!holds(unit, &die, pc)) continue;
    if (names->count == MOST_INLINED_FRAMES) {
      // The innermost function takes the last place.
      names->count--;
    } else if (names->count) {
      struct source_frame *caller = &names->frames[names->count - 1];
      __cup_file_path(table, die.call_file.number, caller->file);
      caller->line = die.call_line.number;
      caller->column = die.call_column.number;
    }
    add_frame(names, function_name(unit, die));
  }
  // With line tables alone, a function that inlines nothing has no entry.
  if (!names->count) add_frame(names, "");
  __cup_find_line(table, pc, &names->frames[names->count - 1]);
}

void __cup_name_code(uint64_t pc, struct code_names *names) {
  struct unit unit = {.abbreviations = names->abbreviations};
  struct module *module = __cup_module_at(pc);
  __cup_find_sections(module, &unit.sections);
  if (module) pc -= module->base;
  names->count = 0;
  for (struct reader section = unit.sections.info; has_more(&section) && !names->count;)
    if (read_unit(&section, &unit) && holds(&unit, &unit.root, pc)) name_in_unit(&unit, pc, names);
  if (!names->count) add_frame(names, "");
  names->symbol = __cup_symbol_at(&unit.sections, pc).name;
}
