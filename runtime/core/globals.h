// The records that the pass leaves in each module (instrument/rewrite/globals.ts).
#pragma once
#include <stdint.h>

// Section cup_objects. A weak record counts only if no other describes its address.
struct global_object {
  uint64_t address, size;
  const char *name;
  uint64_t weak;
};

// Section cup_references: `*location` holds `value`, a pointer derived from the object at `target`.
struct global_reference {
  void *location;
  uint64_t target, value;
};

// Enriches the pointers in the static data of `first` and of the modules after it.
struct module;
void __cup_enrich_globals(struct module *first);

// Position-independent code keeps its constants with pointers in the RELRO segment, which must stay
// writable until they are enriched.
void __cup_protect_relocated_constants(const struct module *module);

// The enriched pointer to the global at `address`, or `address` if no module describes it.
uint64_t __cup_enriched_global(uint64_t address);
uint64_t __cup_enriched_thread_local(uint64_t address);
