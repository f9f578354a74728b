// The runtime makes its own system calls. It calls no libc function that could call back into it.
#pragma once
#include "x86_64/syscall.h"
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#define PAGE 4096UL
#define HUGE_PAGE (2UL << 20)
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define CALLER ((uint32_t)(uintptr_t)__builtin_return_address(0))

#define RAW_PADDED(number, a, b, c, d, e, f, ...)                                                  \
  raw_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define RAW(...) RAW_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

static inline int failed(long result) { return (unsigned long)result > -4096UL; }

static inline uint64_t align_up(uint64_t value, uint64_t alignment) {
  return (value + alignment - 1) & -alignment;
}

// Prints "cup: <message>" and exits with 2: the sanitizer cannot go on, and has no verdict.
_Noreturn void __cup_give_up(const char *message);

// Zeroed memory for the runtime's own records, which costs nothing until it is touched.
void *__cup_reserve(size_t size);

void __cup_lock(int *lock);
void __cup_unlock(int *lock);

// Returns the former mask.
uint64_t __cup_set_signal_mask(uint64_t mask);
#define ALL_SIGNALS (~0ULL)

size_t __cup_text_length(const char *text);

// The program's own segments, from its ELF header.
#include <elf.h>
extern const Elf64_Ehdr __ehdr_start;
#define FOR_EACH_SEGMENT(segment)                                                                  \
  for (const Elf64_Phdr *segment = (void *)((char *)&__ehdr_start + __ehdr_start.e_phoff),         \
                        *segments_end = segment + __ehdr_start.e_phnum;                            \
       segment < segments_end; segment++)
