// Finds the functions, inlined ones too, and the source files at an address of the program.
#include "fault/dwarf.h"
#include "core/modules.h"
#include "core/strings.h"
#include <fcntl.h>
#include <unistd.h>

#define MOST_ABBREVIATIONS 4096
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
  AT_CALL_FILE = 0x58,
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
  struct value name, linkage_name, origin, low_pc, high_pc, ranges, call_file;
  struct value stmt_list, comp_dir, str_offsets_base, addr_base, rnglists_base;
};

struct unit {
  struct reader whole, dies;
  unsigned version;
  struct die root;
  // By code, where each abbreviation's tag is.
  const uint8_t *abbreviations[MOST_ABBREVIATIONS];
  uint64_t abbreviation_limit;
};

// Each module's file is mapped when it is first needed.
static const uint8_t *map_file(struct module *module, uint64_t *size) {
  const char *path = module->number ? module->file : "/proc/self/exe";
  long file = module->image ? -1 : RAW(SYS_open, path, O_RDONLY | O_CLOEXEC);
  if (!failed(file)) {
    module->image_size = RAW(SYS_lseek, file, 0, SEEK_END);
    long address = RAW(SYS_mmap, 0, module->image_size, PROT_READ, MAP_PRIVATE, file);
    RAW(SYS_close, file);
    if (!failed(address)) module->image = (const uint8_t *)address;
  }
  *size = module->image_size;
  return module->image;
}

static void map_sections(struct module *module) {
  static const struct {
    const char *name;
    struct reader *reader;
  } wanted[] = {
#define DEBUG(name) {".debug_" #name, &__cup_sections.name}
      DEBUG(info),
      DEBUG(abbrev),
      DEBUG(str),
      DEBUG(str_offsets),
      DEBUG(line),
      DEBUG(line_str),
      DEBUG(addr),
      DEBUG(ranges),
      DEBUG(rnglists),
      {".symtab", &__cup_sections.symtab},
      {".strtab", &__cup_sections.strtab},
  };
  uint64_t size;
  const uint8_t *image = module ? map_file(module, &size) : NULL;
  __cup_sections = (struct sections){0};
  if (!image || size < sizeof(Elf64_Ehdr)) return;
  const Elf64_Ehdr *elf = (const Elf64_Ehdr *)image;
  const Elf64_Shdr *headers = (const Elf64_Shdr *)(image + elf->e_shoff);
  if (elf->e_shoff + elf->e_shnum * sizeof *headers > size) return;
  for (const Elf64_Shdr *header = headers; header < headers + elf->e_shnum; header++) {
    if (header->sh_flags & SHF_COMPRESSED || header->sh_offset + header->sh_size > size) continue;
    const char *name = (const char *)image + headers[elf->e_shstrndx].sh_offset + header->sh_name;
    const uint8_t *begin = image + header->sh_offset;
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++)
      if (same_text(name, wanted[i].name))
        *wanted[i].reader = (struct reader){begin, begin + header->sh_size};
  }
}

static void index_abbreviations(struct unit *unit, uint64_t offset) {
  while (unit->abbreviation_limit) unit->abbreviations[--unit->abbreviation_limit] = NULL;
  struct reader reader = reader_at(__cup_sections.abbrev, offset);
  for (uint64_t code; (code = __cup_read_leb128(&reader)) && code < MOST_ABBREVIATIONS;) {
    unit->abbreviations[code] = reader.next;
    if (code >= unit->abbreviation_limit) unit->abbreviation_limit = code + 1;
    __cup_read_leb128(&reader);
    skip(&reader, 1);
    for (uint64_t attribute = 1; attribute;) {
      attribute = __cup_read_leb128(&reader);
      if (__cup_read_leb128(&reader) == FORM_IMPLICIT_CONST) __cup_read_leb128(&reader);
    }
  }
}

static struct value *field_for(struct die *die, uint64_t attribute) {
  static const uint8_t offsets[] = {
      [AT_NAME] = offsetof(struct die, name),
      [AT_LINKAGE_NAME] = offsetof(struct die, linkage_name),
      [AT_ABSTRACT_ORIGIN] = offsetof(struct die, origin),
      [AT_SPECIFICATION] = offsetof(struct die, origin),
      [AT_LOW_PC] = offsetof(struct die, low_pc),
      [AT_HIGH_PC] = offsetof(struct die, high_pc),
      [AT_RANGES] = offsetof(struct die, ranges),
      [AT_CALL_FILE] = offsetof(struct die, call_file),
      [AT_STMT_LIST] = offsetof(struct die, stmt_list),
      [AT_COMP_DIR] = offsetof(struct die, comp_dir),
      [AT_STR_OFFSETS_BASE] = offsetof(struct die, str_offsets_base),
      [AT_ADDR_BASE] = offsetof(struct die, addr_base),
      [AT_RNGLISTS_BASE] = offsetof(struct die, rnglists_base),
  };
  if (attribute >= sizeof offsets || !offsets[attribute]) return NULL;
  return (struct value *)((char *)die + offsets[attribute]);
}

// The entry that ends a list of children has the tag 0.
static void read_die(const struct unit *unit, struct reader *reader, struct die *die) {
  *die = (struct die){0};
  uint64_t code = __cup_read_leb128(reader);
  if (!code) return;
  if (code >= MOST_ABBREVIATIONS || !unit->abbreviations[code]) return skip(reader, UINT64_MAX);
  struct reader layout = {unit->abbreviations[code], __cup_sections.abbrev.end};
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
  index_abbreviations(unit, __cup_read_fixed(dies, 4));
  skip(dies, unit->version < 5 ? 1 : type == UNIT_SKELETON ? 8 : 0);
  read_die(unit, dies, &unit->root);
  return 1;
}

static uint64_t indexed_address(const struct unit *unit, uint64_t index) {
  struct reader slot = reader_at(__cup_sections.addr, unit->root.addr_base.number + 8 * index);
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
  if (unit->version < 5) return old_ranges_hold(reader_at(__cup_sections.ranges, offset), base, pc);
  if (ranges.form == FORM_RNGLISTX) {
    uint64_t table = unit->root.rnglists_base.number;
    struct reader slot = reader_at(__cup_sections.rnglists, table + 4 * offset);
    offset = table + __cup_read_fixed(&slot, 4);
  }
  struct reader list = reader_at(__cup_sections.rnglists, offset);
  for (unsigned kind; (kind = __cup_read_fixed(&list, 1)) != END_OF_LIST;) {
    uint64_t begin = kind >= BASE_ADDRESS  ? __cup_read_fixed(&list, 8)
                     : kind == OFFSET_PAIR ? base + __cup_read_leb128(&list)
                                           : indexed_address(unit, __cup_read_leb128(&list));
    if (kind == BASE_ADDRESS || kind == BASE_ADDRESSX) {
      base = begin;
      continue;
    }
    uint64_t end = kind == START_END     ? __cup_read_fixed(&list, 8)
                   : kind == STARTX_ENDX ? indexed_address(unit, __cup_read_leb128(&list))
                   : kind == OFFSET_PAIR ? base + __cup_read_leb128(&list)
                                         : begin + __cup_read_leb128(&list);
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
  return __cup_string_of(value, unit->root.str_offsets_base.number);
}

static void add_function(const struct unit *unit, struct die die, struct code_names *names) {
  const char *plain = "", *mangled = "";
  for (int i = 0; i < MOST_REFERENCES; i++) {
    if (!*plain) plain = string_of(unit, die.name);
    if (!*mangled) mangled = string_of(unit, die.linkage_name);
    if (die.origin.form < FORM_REF1 || die.origin.form > FORM_REF_UDATA) break;
    struct reader origin = reader_at(unit->whole, die.origin.number);
    read_die(unit, &origin, &die);
  }
  names->functions[names->function_count++] = *mangled ? mangled : plain;
}

static void name_in_unit(struct unit *unit, uint64_t pc, struct code_names *names) {
  struct line_table table = {unit->root.stmt_list.number, string_of(unit, unit->root.comp_dir)};
  while (has_more(&unit->dies) && names->function_count < MOST_INLINED_FRAMES) {
    struct die die;
    read_die(unit, &unit->dies, &die);
    if (die.tag != TAG_SUBPROGRAM && die.tag != TAG_INLINED_SUBROUTINE) continue;
    if (!holds(unit, &die, pc)) continue;
    add_function(unit, die, names);
    if (die.call_file.form)
      __cup_file_path(table, die.call_file.number, names->files[names->file_count++]);
  }
  long file = __cup_file_at(table, pc);
  if (file >= 0) __cup_file_path(table, file, names->files[names->file_count++]);
}

static const char *symbol_at(uint64_t pc) {
  for (const Elf64_Sym *symbol = (const Elf64_Sym *)__cup_sections.symtab.next;
       symbol < (const Elf64_Sym *)__cup_sections.symtab.end; symbol++) {
    if (ELF64_ST_TYPE(symbol->st_info) != STT_FUNC || pc - symbol->st_value >= symbol->st_size)
      continue;
    struct reader name = reader_at(__cup_sections.strtab, symbol->st_name);
    return __cup_read_string(&name);
  }
  return "";
}

void __cup_name_code(uint64_t pc, struct code_names *names) {
  static struct unit *unit;
  if (!unit) unit = __cup_reserve(sizeof *unit);
  struct module *module = __cup_module_at(pc);
  map_sections(module);
  if (module) pc -= module->base;
  names->function_count = names->file_count = 0;
  for (struct reader section = __cup_sections.info; has_more(&section);) {
    if (!read_unit(&section, unit) || !holds(unit, &unit->root, pc)) continue;
    name_in_unit(unit, pc, names);
    break;
  }
  // Code may have no DWARF, or DWARF without its mangled names.
  names->functions[names->function_count++] = symbol_at(pc);
}
