// Loads each document of a file, and writes it out again.
#include <stdio.h>
#include <yaml.h>

static int add_to_hash(void *hash, unsigned char *bytes, size_t size) {
  for (size_t i = 0; i < size; i += 64) *(unsigned *)hash = *(unsigned *)hash * 31 + bytes[i];
  return 1;
}

int main(int, char **arguments) {
  yaml_parser_t parser;
  yaml_emitter_t emitter;
  yaml_document_t document;
  unsigned hash = 0;
  yaml_parser_initialize(&parser);
  yaml_parser_set_input_file(&parser, fopen(arguments[1], "rb"));
  yaml_emitter_initialize(&emitter);
  yaml_emitter_set_output(&emitter, add_to_hash, &hash);
  for (int more = 1; more;) {
    if (!yaml_parser_load(&parser, &document)) return 1;
    more = yaml_document_get_root_node(&document) != NULL;
    if (!yaml_emitter_dump(&emitter, &document)) return 1;
  }
  printf("%u\n", hash);
}
