// An origin says where unwritten memory came from. Its low bits are the number of a record, and its
// high bits are the era in which the memory was made.
//
// An era ends when something may have written to memory unseen: inline assembly, or a system call
// that the tables do not describe. All memory of earlier eras then counts as written.
#pragma once
#include "layout.h"
#include "uninitialized/shadow.h"

void __cup_begin_origins(void);

// `frame` is that of the function that the program called.
uint32_t __cup_origin_at(enum cup_origin_kind kind, uint64_t frame);

// Returns a record of the kind CUP_UNKNOWN_ORIGIN if there is no other.
const struct cup_origin *__cup_origin_record(uint32_t origin);

// The same for one allocation or variable in every process of a program.
uint32_t __cup_origin_key(const struct cup_origin *record);

void __cup_end_era(void);
int __cup_is_of_this_era(uint32_t origin);
