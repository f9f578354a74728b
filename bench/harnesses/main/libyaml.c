// Lists the events of the YAML stream on standard input.
#include <stdio.h>
#include <yaml.h>

int main(void) {
  yaml_parser_t parser;
  if (!yaml_parser_initialize(&parser)) return 2;
  yaml_parser_set_input_file(&parser, stdin);
  yaml_event_t event;
  int done = 0;
  while (!done && yaml_parser_parse(&parser, &event)) {
    done = event.type == YAML_STREAM_END_EVENT;
    if (event.type == YAML_SCALAR_EVENT) puts((const char *)event.data.scalar.value);
    yaml_event_delete(&event);
  }
  if (!done) fprintf(stderr, "line %zu: %s\n", parser.problem_mark.line + 1, parser.problem);
  yaml_parser_delete(&parser);
  return !done;
}
