// Reads sections and `key = value` lines from standard input, and prints each under its full name.
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char section[64] = "main";
static int errors;

static char *trim(char *text) {
  while (isspace((unsigned char)*text)) text++;
  size_t length = strlen(text);
  while (length && isspace((unsigned char)text[length - 1])) text[--length] = 0;
  return text;
}

static void print_setting(const char *key, const char *value) {
  char *end;
  long number = strtol(value, &end, 0);
  size_t length = strlen(value);
  printf("%s.%s: ", section, key);
  if (length && !*end)
    printf("the number %ld\n", number);
  else if (!strcmp(value, "true") || !strcmp(value, "false"))
    printf("the switch %s\n", value);
  else if (length > 1 && value[0] == '"' && value[length - 1] == '"')
    printf("the text %.*s\n", (int)length - 2, value + 1);
  else
    printf("the word %s\n", value);
}

int main(void) {
  char buffer[256];
  for (int number = 1; fgets(buffer, sizeof buffer, stdin); number++) {
    char *line = trim(buffer), *equals = strchr(line, '=');
    if (!*line || *line == '#' || sscanf(line, "[%63[^]]]", section) == 1) continue;
    if (!equals) {
      fprintf(stderr, "line %d: no equals sign\n", number);
      if (++errors == 10) exit(2);
      continue;
    }
    *equals = 0;
    print_setting(trim(line), trim(equals + 1));
  }
  return errors > 0;
}
