// While a runner holds a snapshot (executor/restore.h), the executor sees every change to the
// process that copying its memory back would not undo.
#pragma once
#include "core/system.h"

struct call;

struct filters {
  // Takes the place of __cup_dispatch, for each system call of libc and of the program.
  long (*call)(struct call *call);
  // Runs before a clone that libc makes with an instruction of its own.
  void (*before_clone)(int flags);
  // These take the place of the functions below.
  long (*map_pages)(size_t size, int flags);
  void (*unmap_pages)(uint64_t address, size_t size);
  long (*resize_pages)(uint64_t address, size_t size, size_t new_size);
};

// This is null in any other process.
extern const struct filters *__cup_filters;

long __cup_dispatch(struct call *call);
void __cup_before_clone(int flags);

// Private zeroed memory: for the heap with no flags, and for the runtime's records with
// MAP_NORESERVE. Only with MAP_STACK may its protection be changed. The results are the kernel's.
long __cup_map_pages(size_t size, int flags);
void __cup_unmap_pages(uint64_t address, size_t size);
long __cup_resize_pages(uint64_t address, size_t size, size_t new_size);
