// What the program and libc have mapped. Addresses here are real, unless called pointers.
#pragma once
#include <stdint.h>

// These replace the system calls, and take their arguments as the program gave them.
long __cup_mmap(const long *arguments);
long __cup_munmap(const long *arguments);
long __cup_mremap(const long *arguments);
long __cup_shmat(const long *arguments);
long __cup_shmdt(const long *arguments);

void __cup_forget_mapping(uint64_t address, uint64_t size);

// The enriched pointer to `address`, if it lies in a mapping that has a capability.
uint64_t __cup_mapped_pointer(uint64_t address);

// Gives the mapping at `address` a capability, if it has none, and returns the enriched pointer.
uint64_t __cup_enrich_mapping(uint64_t address, uint32_t origin);

void __cup_visit_mappings(void (*visit)(uint64_t begin, uint64_t end));

extern int __cup_mapping_lock;
