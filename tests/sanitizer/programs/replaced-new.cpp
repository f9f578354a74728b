#include "scenario.h"
#include <new>

static int calls;

void *operator new(size_t size) { return calls++, malloc(size); }

OK(other_forms_call_the_programs_own) {
  delete[] opaque(new int[2]);
  delete opaque(new (std::nothrow) int);
  EXPECT(calls == 2);
}

BUG(its_objects_are_still_checked,
    "heap-buffer-overflow: write of 1 byte at offset 2 of a 2-byte") {
  opaque(new char[2])[2] = 1; // <-
}
