// Reads a library's headers and notes, before anything of it is mapped.
#include "libraries.h"
#include <string.h>
#include <unistd.h>

#define MOST_SEGMENTS 64
#define MOST_NOTE_WORDS 512
// Addresses are multiples of this, which makes them easier to read in a report.
#define LEAST_ALIGNMENT 0x10000

struct notes {
  uint32_t version;
  int has_id;
};

static size_t words_for(uint32_t bytes) { return (bytes + 3UL) / 4; }

static void read_notes(int file, const Elf64_Phdr *segment, struct library_file *library,
                       struct notes *found) {
  uint32_t words[MOST_NOTE_WORDS];
  size_t wanted = segment->p_filesz < sizeof words ? segment->p_filesz : sizeof words;
  ssize_t count = pread(file, words, wanted, segment->p_offset) / 4;
  for (ssize_t at = 0, next; at + 3 <= count; at = next) {
    uint32_t name_size = words[at], size = words[at + 1], type = words[at + 2];
    ssize_t contents = at + 3 + words_for(name_size);
    next = contents + words_for(size);
    if (next > count || name_size != 4) continue;
    if (!memcmp(&words[at + 3], "GNU", 4) && type == NT_GNU_BUILD_ID) {
      found->has_id = size == sizeof library->id;
      if (found->has_id) memcpy(library->id, &words[contents], size);
    }
    if (memcmp(&words[at + 3], MODULE_NOTE_NAME, 4) || size < 8) continue;
    found->version = words[contents];
    library->binding = words[contents + 1];
    for (size_t i = 0, word = contents + 2; i < 2 * MODULE_SECTIONS && word < next; i++, word++)
      library->bounds[i / 2][i % 2] = segment->p_vaddr + 4 * word + (int32_t)words[word];
  }
}

const char *__cup_inspect_library(int file, struct library_file *library) {
  Elf64_Ehdr header;
  Elf64_Phdr segments[MOST_SEGMENTS];
  if (pread(file, &header, sizeof header, 0) != sizeof header ||
      memcmp(header.e_ident, ELFMAG, SELFMAG) || header.e_machine != EM_X86_64 ||
      header.e_type != ET_DYN || header.e_phnum > MOST_SEGMENTS)
    return "it is not a shared library for x86-64";
  ssize_t bytes = header.e_phnum * sizeof *segments;
  off_t file_size = lseek(file, 0, SEEK_END);
  lseek(file, 0, SEEK_SET);
  if (pread(file, segments, bytes, header.e_phoff) != bytes) return "the file is cut off";

  *library = (struct library_file){.alignment = LEAST_ALIGNMENT};
  struct notes notes = {0};
  int starts_at_zero = 0;
  for (const Elf64_Phdr *segment = segments; segment < segments + header.e_phnum; segment++) {
    if (segment->p_type == PT_NOTE) read_notes(file, segment, library, &notes);
    if (segment->p_type != PT_LOAD) continue;
    if (segment->p_offset + segment->p_filesz > file_size) return "the file is cut off";
    starts_at_zero |= !segment->p_vaddr && !segment->p_offset;
    uint64_t end = (segment->p_vaddr + segment->p_memsz + PAGESIZE - 1) & -PAGESIZE;
    if (end > library->size) library->size = end;
    if (segment->p_align > library->alignment) library->alignment = segment->p_align;
  }
  if (!notes.version)
    return "it was not built by cup-cc, and a library for glibc cannot be loaded; build it from "
           "source with CC=cup-cc";
  if (notes.version != MODULE_VERSION)
    return "it was built by another version of cup-cc; build it and the program again";
  if (!notes.has_id) return "its build ID was removed; link it again";
  return starts_at_zero ? NULL : "it was linked for a fixed address; link it without one";
}
