// As many malloc and free pairs as asked for, with a thousand objects live.
#include <stdlib.h>

int main(int, char **arguments) {
  static void *volatile live[1000];
  for (long i = 0, pairs = atol(arguments[1]); i < pairs; i++) {
    free(live[i % 1000]);
    live[i % 1000] = malloc(i % 211);
  }
}
