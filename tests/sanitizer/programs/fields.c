// flags: --field-bounds
#include "scenario.h"
#include <stddef.h>
#include <wchar.h>

struct record {
  char name[8];
  int scores[3];
  wchar_t title[2];
  long id;
};

static struct record global;

static struct record *fresh(void) {
  return opaque((struct record *)calloc(1, sizeof(struct record)));
}

OK(trailing_arrays) {
  struct packet {
    int size;
    char data[4];
  } *packet = malloc(sizeof *packet + 20);
  packet->data[opaque(23)] = 1;
  strcpy(packet->data, opaque("longer than four"));
}

OK(unions) {
  union {
    char small[2];
    char large[16];
  } both;
  both.small[opaque(10)] = 1;
  EXPECT(both.large[10] == 1);
}

OK(container_of) {
  struct record *record = fresh();
  record->id = 5;
  EXPECT(((struct record *)((char *)record->scores - offsetof(struct record, scores)))->id == 5);
  EXPECT(((struct record *)record->name)->id == 5);
}

OK(whole_structure_from_its_first_field) {
  struct record *record = fresh();
  memset(&record->name, 1, opaque(offsetof(struct record, id)));
  memset(&global, 1, opaque(sizeof global));
  EXPECT(record->scores + opaque(3) == (int *)record->title);
}

OK(exact_fit) {
  struct record *record = fresh();
  strcat(strcpy(record->name, opaque("abc")), opaque("defg"));
  strncpy(record->name, opaque("0123456789"), sizeof record->name);
  memcpy(record->scores + 1, record->name, opaque(8));
}

BUG(index, "intra-object-overflow: write of 4 bytes at offset 20 of a 40-byte heap object") {
  fresh()->scores[opaque(3)] = 1; // <-
}

BUG(negative_index, "intra-object-overflow: read of 4 bytes at offset 4 of a 40-byte stack") {
  struct record record = {0};
  use(record.scores[opaque(-1)]); // <-
}

BUG(first_field_of_global, "intra-object-overflow: write of 1 byte at offset 8 of a 40-byte") {
  global.name[opaque(8)] = 1; // <-
}

BUG(later_field_of_global, "intra-object-overflow: write of 4 bytes at offset 20 of a 40-byte") {
  global.scores[opaque(3)] = 1; // <-
}

BUG(copy, "intra-object-overflow: write of 12 bytes at offset 0") {
  memcpy(fresh()->name, "0123456789ab", 12); // <-
}

BUG(string, "intra-object-overflow: write of 9 bytes at offset 0") {
  strcpy(fresh()->name, opaque("12345678")); // <-
}

BUG(appended, "intra-object-overflow: write of 9 bytes") {
  struct record *record = fresh();
  strcpy(record->name, "1234");
  strncat(record->name, opaque("567890"), 4); // <-
}

BUG(formatted, "intra-object-overflow: write of 10 bytes") {
  sprintf(fresh()->name, "%d", opaque(123456789)); // <-
}

BUG(wide, "intra-object-overflow: write of 12 bytes at offset 20") {
  wcscpy(fresh()->title, opaque(L"ab")); // <-
}

BUG(out_of_the_object_too, "heap-buffer-overflow: write of 1 byte at offset 40") {
  fresh()->name[opaque(40)] = 1; // <-
}
