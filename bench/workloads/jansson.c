// Builds a tree of JSON objects, then prints, parses, copies and compares it, many times.
#include <jansson.h>
#include <string.h>

#define ROUNDS 12
#define DEPTH 7

static json_t *tree(int depth, int number) {
  json_t *children = json_array();
  for (int i = 0; depth && i < 4; i++)
    json_array_append_new(children, tree(depth - 1, number * 4 + i));
  return json_pack("{s:i, s:o, s:b, s:o}", "number", number, "name",
                   json_sprintf("node %d", number), "leaf", !depth, "children", children);
}

int main(void) {
  size_t printed = 0;
  json_object_seed(1);
  json_t *original = tree(DEPTH, 1);
  for (int round = 0; round < ROUNDS; round++) {
    char *text = json_dumps(original, JSON_COMPACT);
    json_t *parsed = json_loads(text, 0, NULL), *copy = json_deep_copy(parsed);
    if (!json_equal(original, copy)) return 1;
    printed += strlen(text);
    free(text);
    json_decref(parsed);
    json_decref(copy);
  }
  printf("%zu\n", printed);
  json_decref(original);
}
