// How the tables of system calls describe an argument. `index` names the argument with the count.
#pragma once
#include "kernel/syscall.h"

#define _ {VALUE, 0, 0, 0, 0}
#define UNTOUCHED {NUMBER, 0, 0, 0, 0}
#define PATH {TEXT, CUP_READ, 0, 0, 0}
#define IN(size) {FIXED, CUP_READ, 0, 0, size}
#define OUT(size) {FIXED, CUP_WRITE, 0, 0, size}
#define IN_BYTES(index) {COUNTED, CUP_READ, index, 0, 1}
#define OUT_BYTES(index) {COUNTED, CUP_WRITE, index, 0, 1}
#define IN_ARRAY(index, size) {COUNTED_INT, CUP_READ, index, 0, size}
#define OUT_ARRAY(index, size) {COUNTED_INT, CUP_WRITE, index, 0, size}
#define OUT_SIZED(index) {SIZED_BY_WORD, CUP_WRITE, index, 0, 1}

// These describe structures that hold pointers.
#define IN_WITH(size, layout) {FIXED, CUP_READ, 0, layout, size}
#define OUT_WITH(size, layout) {FIXED, CUP_WRITE, 0, layout, size}
#define IN_ARRAY_WITH(index, size, layout) {COUNTED_INT, CUP_READ, index, layout, size}
