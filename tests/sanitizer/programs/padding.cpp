// Clang spells out the padding after these structures' last fields, and it looks like a field.
#include "scenario.h"

struct AfterBits {
  unsigned kind : 3;
  char text[2];
};

struct NotPlain {
  NotPlain() {}
  long id;
  char text[3];
};

struct alignas(32) Raised {
  int id;
  char text[4];
};

struct TwoArrays {
  int id;
  char text[2];
  char flags[2];
};

template <class T> static void write_past_text() {
  T *object = (T *)aligned_alloc(32, 96);
  object->text[opaque(sizeof object->text)] = 1;
  strcpy(object->text, opaque("much longer than was declared"));
}

OK(after_bit_fields) { write_past_text<AfterBits>(); }

OK(not_plain_data) { write_past_text<NotPlain>(); }

OK(raised_alignment) { write_past_text<Raised>(); }

BUG(before_a_short_last_array, "intra-object-overflow: write of 1 byte at offset 6") {
  write_past_text<TwoArrays>();
}
