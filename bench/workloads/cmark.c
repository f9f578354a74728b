// Parses a Markdown document, and renders its tree in two formats, many times.
#include "read-file.h"
#include <cmark.h>
#include <string.h>

#define ROUNDS 150

static size_t length_of(char *rendered) {
  size_t length = strlen(rendered);
  free(rendered);
  return length;
}

int main(int, char **arguments) {
  size_t size, rendered = 0;
  char *text = read_file(arguments[1], &size);
  for (int round = 0; round < ROUNDS; round++) {
    cmark_node *document = cmark_parse_document(text, size, CMARK_OPT_SMART);
    rendered += length_of(cmark_render_html(document, CMARK_OPT_DEFAULT));
    rendered += length_of(cmark_render_xml(document, CMARK_OPT_DEFAULT));
    cmark_node_free(document);
  }
  printf("%zu\n", rendered);
  free(text);
}
