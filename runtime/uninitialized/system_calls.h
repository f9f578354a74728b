// What a system call reads must have been written, and what it writes is written from then on. The
// tables of runtime/kernel describe both.
#pragma once
#include "kernel/syscall.h"

// kernel_reads.c
void __cup_check_kernel_reads(const struct call *call, const struct argument *arguments,
                              const size_t *lengths);

// kernel_writes.c. `lengths` are those from before the call.
void __cup_mark_kernel_writes(const struct call *call, const struct argument *arguments,
                              const size_t *lengths, long result);
