#include "uninitialized/notes.h"
#include "core/modules.h"
#include "core/strings.h"

static const char *foreign_code_in(const struct module *module) {
  int is_tracked = 0;
  FOR_EACH_SEGMENT_OF(segment, module) {
    if (segment->p_type != PT_NOTE) continue;
    const char *next = (const char *)(module->base + segment->p_vaddr);
    for (const char *end = next + segment->p_memsz; next + sizeof(Elf64_Nhdr) <= end;) {
      const Elf64_Nhdr *note = (const Elf64_Nhdr *)next;
      const char *name = (const char *)(note + 1), *contents = name + align_up(note->n_namesz, 4);
      next = contents + align_up(note->n_descsz, 4);
      if (note->n_namesz != sizeof BUILD_NOTE_NAME || !same_text(name, BUILD_NOTE_NAME)) continue;
      if (note->n_type == FOREIGN_CODE_NOTE) return contents;
      is_tracked = 1;
    }
  }
  return is_tracked ? NULL : (const char *)module->record.path;
}

const char *__cup_find_foreign_code(void) {
  FOR_EACH_MODULE(module) {
    const char *name = foreign_code_in(module);
    if (name) return name;
  }
  return NULL;
}
