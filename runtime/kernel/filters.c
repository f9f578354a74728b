#include "kernel/filters.h"

const struct filters *__cup_filters;

void __cup_before_clone(int flags) {
  if (__cup_filters) __cup_filters->before_clone(flags);
}

long __cup_map_pages(size_t size, int flags) {
  if (__cup_filters) return __cup_filters->map_pages(size, flags);
  return RAW(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1);
}

void __cup_unmap_pages(uint64_t address, size_t size) {
  if (__cup_filters) return __cup_filters->unmap_pages(address, size);
  RAW(SYS_munmap, address, size);
}

long __cup_resize_pages(uint64_t address, size_t size, size_t new_size) {
  if (__cup_filters) return __cup_filters->resize_pages(address, size, new_size);
  return RAW(SYS_mremap, address, size, new_size, MREMAP_MAYMOVE);
}
