// A module is the program itself, or a shared library that it has loaded. Modules are never
// unloaded, and all lie below the table, so their addresses fit in 32 bits.
#pragma once
#include "layout.h"
#include <elf.h>
#include <stddef.h>

// The sections that the pass fills, in the order of a library's note (loader/library/note.c).
enum module_section {
  OBJECTS_SECTION,
  REFERENCES_SECTION,
  THREAD_LOCALS_SECTION,
  COUNTERS_SECTION,
  BLOCKS_SECTION,
  LITERALS_SECTION,
  MODULE_SECTIONS,
};

struct module {
  struct cup_module record; // what a crash log says of a library
  const Elf64_Ehdr *header;
  uint64_t base;   // what to add to the addresses in its file
  unsigned number; // in the order of loading; the program has 0
  // The executor finds the program's coverage by the sections' own symbols.
  struct {
    const void *begin, *end;
  } sections[MODULE_SECTIONS];
  uint32_t first_edge; // counted from the first edge of any library
  // It lies where the folder of kept libraries says, so the tracer's breakpoints fit it.
  int is_at_kept_address;
  const char *file;     // the library's file, which may be a kept copy
  const uint8_t *image; // the whole of that file, once its symbols have been needed
  uint64_t image_size;
  struct global_bucket *buckets;
  unsigned bucket_bits;
};

// This starts the list of modules. The list only grows, so it is read without a lock.
extern struct module __cup_program;
// How many modules have had their static data enriched.
extern unsigned __cup_ready_modules;

static inline struct module *next_module(const struct module *module) {
  return (struct module *)__atomic_load_n(&module->record.next, __ATOMIC_ACQUIRE);
}

#define FOR_EACH_MODULE_FROM(module, first)                                                        \
  for (struct module *module = (first); module; module = next_module(module))
#define FOR_EACH_MODULE(module) FOR_EACH_MODULE_FROM(module, &__cup_program)

#define FOR_EACH_SEGMENT_OF(segment, module)                                                       \
  for (const Elf64_Phdr *segment = (void *)((char *)(module)->header + (module)->header->e_phoff), \
                        *segments_end = segment + (module)->header->e_phnum;                       \
       segment < segments_end; segment++)

#define FOR_EACH_RECORD(type, record, module, section)                                             \
  for (const type *record = (module)->sections[section].begin;                                     \
       record < (const type *)(module)->sections[section].end; record++)

void __cup_describe_program(void);

// Returns null for an address outside all modules.
struct module *__cup_module_at(uint64_t address);

// The dynamic linker defines this, so a static program lacks it. It runs the constructors of all
// the modules, the program's last.
__attribute__((weak)) void __cup_construct_modules(int argc, char **argv);

static inline int can_load_modules(void) { return __cup_construct_modules != NULL; }

// The executor defines this. It runs when a library is ready, before the library's constructors.
__attribute__((weak)) void __cup_on_module(const struct module *module);
