// An ordinary program, with no harness. It reads `key=value` lines from the file named by its
// argument, or from standard input. Its overflow happens inside libc's sprintf.
#include <stdio.h>
#include <string.h>

static void greet(const char *name) {
  char greeting[32];
  sprintf(greeting, "Hello, %s!", name); // stack-buffer-overflow: a name can have 127 characters
  puts(greeting);
}

int main(int argc, char **argv) {
  FILE *file = argc > 1 ? fopen(argv[1], "r") : stdin;
  if (!file) {
    perror(argv[1]);
    return 1;
  }
  char line[128];
  while (fgets(line, sizeof line, file)) {
    line[strcspn(line, "\n")] = 0;
    char *value = strchr(line, '=');
    if (!value) continue;
    *value++ = 0;
    if (!strcmp(line, "username")) greet(value);
  }
  return 0;
}
