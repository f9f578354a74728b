// flags: --passed-field-bounds
// with: passed-fields-helper.c
#include "scenario.h"
#include <stddef.h>

struct record {
  char name[8];
  int scores[3];
  long id;
  char tail[8];
};

void fill_elsewhere(char *to, int count);

static struct record *fresh(void) { return calloc(1, sizeof(struct record) + 16); }

static void fill(char *to, int count) {
  for (int i = 0; i < count; i++) to[i] = 1;
}

static int total(int count, const int *scores) {
  return count ? *scores + total(count - 1, scores + 1) : 0;
}

static void copy(char *to, const char *from) { strcpy(to, from); }

static long id_by_container_of(int *scores, size_t offset) {
  struct record *record = (struct record *)((char *)scores - offset);
  return record->id;
}

static long id_by_cast(void *name) { return ((struct record *)name)->id; }

static long position_in(struct record *record, char *name) { return name - (char *)record; }

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

OK(exact_fit) {
  struct record *record = fresh();
  fill(record->name, opaque(8));
  fill_elsewhere(record->name + 3, 5);
  copy(record->name, opaque("1234567"));
  qsort(record->scores, 3, sizeof(int), compare);
  EXPECT(total(3, record->scores) == 0);
}

OK(trailing_array) { fill(fresh()->tail, opaque(24)); }

OK(the_pointer_keeps_its_value) {
  struct record *record = fresh();
  EXPECT(position_in(record, record->name + 2) == 2);
}

OK(back_to_the_structure) {
  struct record *record = fresh();
  record->id = 5;
  EXPECT(id_by_container_of(record->scores, offsetof(struct record, scores)) == 5);
  EXPECT(id_by_cast(record->name) == 5);
}

OK(the_same_address_as_a_whole_structure) {
  struct record *record = fresh();
  fill_elsewhere(record->name, 8);
  fill_elsewhere((char *)record, sizeof *record);
  char *cursor = record->name;
  cursor = (char *)record;
  fill(cursor, sizeof *record);
}

OK(moved_to_a_new_block) {
  struct record *record = fresh();
  char *cursor = record->name;
  cursor += (char *)realloc(record, 4096) - (char *)record;
  fill(cursor, 8);
}

BUG(helper, "intra-object-overflow: write of 1 byte at offset 8 of a 56-byte heap object") {
  fill(fresh()->name, opaque(9));
}

BUG(another_file, "intra-object-overflow: write of 1 byte at offset 8 of a 40-byte stack object") {
  struct record record;
  fill_elsewhere(record.name + 3, 6);
}

BUG(function_pointer, "intra-object-overflow: write of 1 byte at offset 8") {
  opaque (&fill_elsewhere)(fresh()->name, 9);
}

BUG(passed_on, "intra-object-overflow: read of 4 bytes at offset 20") {
  use(total(opaque(4), fresh()->scores));
}

BUG(library_call_in_helper, "intra-object-overflow: write of 9 bytes at offset 0") {
  copy(fresh()->name, opaque("12345678"));
}

BUG(variable, "intra-object-overflow: write of 4 bytes at offset 4") {
  int *scores = fresh()->scores;
  scores[opaque(-1)] = 1; // <-
}

BUG(out_of_the_object_too, "heap-buffer-overflow: write of 1 byte at offset 56") {
  char *name = fresh()->name;
  name[opaque(56)] = 1; // <-
}
