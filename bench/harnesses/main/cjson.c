// Prints the JSON file that its argument names, without white space.
#include <cJSON.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!file || fseek(file, 0, SEEK_END)) return 2;
  long size = ftell(file);
  rewind(file);
  char *text = malloc(size + 1);
  text[fread(text, 1, size, file)] = 0;
  fclose(file);

  cJSON *json = cJSON_Parse(text);
  if (!json) {
    fprintf(stderr, "%s: not JSON\n", argv[1]);
    return 1;
  }
  puts(cJSON_PrintUnformatted(json));
  return 0;
}
