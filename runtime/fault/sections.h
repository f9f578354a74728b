// The sections of a module's file that name its code. The file may be missing, stripped or damaged.
#pragma once
#include "core/modules.h"
#include "fault/dwarf.h"

// A section that is absent or compressed is left empty.
void __cup_find_sections(struct module *module, struct sections *sections);

struct symbol {
  const char *name; // empty if there is none
  uint64_t address; // in the module's file
};

struct symbol __cup_symbol_at(const struct sections *sections, uint64_t address);

// Returns the function with this name from any module, or null.
void *__cup_find_function(const char *name);

// Returns the path by which the user knows the module. `buffer` has PATH_BYTES.
const char *__cup_module_path(const struct module *module, char *buffer);
