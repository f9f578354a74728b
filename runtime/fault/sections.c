#include "fault/sections.h"
#include "core/strings.h"
#include <fcntl.h>
#include <unistd.h>

static struct reader part_of(struct reader file, uint64_t offset, uint64_t size) {
  skip(&file, offset);
  return size <= (uint64_t)(file.end - file.next) ? (struct reader){file.next, file.next + size}
                                                  : (struct reader){0};
}

// A library may have been rebuilt since it was loaded, and would then give wrong names. Its notes
// hold its build ID.
static int is_loaded_file(const struct module *module, struct reader file) {
  FOR_EACH_SEGMENT_OF(segment, module) {
    if (segment->p_type != PT_NOTE) continue;
    struct reader notes = part_of(file, segment->p_offset, segment->p_filesz);
    const uint8_t *loaded = (const uint8_t *)(module->base + segment->p_vaddr);
    for (size_t i = 0; i < segment->p_filesz; i++)
      if (!has_more(&notes) || *notes.next++ != loaded[i]) return 0;
  }
  return 1;
}

// Each module's file is mapped when it is first needed. Threads that race each map it.
static struct reader map_file(struct module *module) {
  const uint8_t *image = __atomic_load_n(&module->image, __ATOMIC_ACQUIRE);
  if (image) return (struct reader){image, image + module->image_size};
  const char *path = module->number ? module->file : "/proc/self/exe";
  long file = RAW(SYS_open, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (failed(file)) return (struct reader){0};
  uint64_t size = RAW(SYS_lseek, file, 0, SEEK_END);
  image = (const uint8_t *)RAW(SYS_mmap, 0, size, PROT_READ, MAP_PRIVATE, file);
  RAW(SYS_close, file);
  if (failed((long)image)) return (struct reader){0};
  struct reader whole = {image, image + size};
  if (size < sizeof(Elf64_Ehdr) || (module->number && !is_loaded_file(module, whole))) {
    RAW(SYS_munmap, image, size);
    return (struct reader){0};
  }
  module->image_size = size;
  __atomic_store_n(&module->image, image, __ATOMIC_RELEASE);
  return whole;
}

void __cup_find_sections(struct module *module, struct sections *sections) {
  struct reader dynsym = {0}, dynstr = {0};
  const struct {
    const char *name;
    struct reader *reader;
  } wanted[] = {
#define DEBUG(name) {".debug_" #name, &sections->name}
      DEBUG(info),
      DEBUG(abbrev),
      DEBUG(str),
      DEBUG(str_offsets),
      DEBUG(line),
      DEBUG(line_str),
      DEBUG(addr),
      DEBUG(ranges),
      DEBUG(rnglists),
      {".symtab", &sections->symtab},
      {".strtab", &sections->strtab},
      {".dynsym", &dynsym},
      {".dynstr", &dynstr},
  };
  *sections = (struct sections){0};
  struct reader file = module ? map_file(module) : (struct reader){0};
  if (!has_more(&file)) return;
  const Elf64_Ehdr *elf = (const Elf64_Ehdr *)file.next;
  const Elf64_Shdr *headers =
      (const Elf64_Shdr *)part_of(file, elf->e_shoff, elf->e_shnum * sizeof *headers).next;
  if (!headers || elf->e_shstrndx >= elf->e_shnum) return;
  struct reader names = reader_at(file, headers[elf->e_shstrndx].sh_offset);
  for (const Elf64_Shdr *header = headers; header < headers + elf->e_shnum; header++) {
    if (header->sh_flags & SHF_COMPRESSED) continue;
    const char *name = string_at(names, header->sh_name);
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++)
      if (same_text(name, wanted[i].name))
        *wanted[i].reader = part_of(file, header->sh_offset, header->sh_size);
  }
  // A stripped library still names what it exports.
  if (!has_more(&sections->symtab)) sections->symtab = dynsym, sections->strtab = dynstr;
}

#define FOR_EACH_FUNCTION(symbol, sections)                                                        \
  for (const Elf64_Sym *symbol = (const Elf64_Sym *)(sections)->symtab.next;                       \
       symbol && symbol + 1 <= (const Elf64_Sym *)(sections)->symtab.end; symbol++)                \
    if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF)

struct symbol __cup_symbol_at(const struct sections *sections, uint64_t address) {
  FOR_EACH_FUNCTION(symbol, sections) {
    if (address - symbol->st_value < symbol->st_size)
      return (struct symbol){string_at(sections->strtab, symbol->st_name), symbol->st_value};
  }
  return (struct symbol){"", 0};
}

void *__cup_find_function(const char *name) {
  FOR_EACH_MODULE(module) {
    struct sections sections;
    __cup_find_sections(module, &sections);
    FOR_EACH_FUNCTION(symbol, &sections) {
      if (same_text(string_at(sections.strtab, symbol->st_name), name))
        return (void *)(module->base + symbol->st_value);
    }
  }
  return NULL;
}

const char *__cup_module_path(const struct module *module, char *buffer) {
  if (module->number) return (const char *)module->record.path;
  read_own_path(buffer);
  return buffer;
}
