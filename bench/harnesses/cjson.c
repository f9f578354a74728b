// Parses and prints a terminated copy, as cJSON's own harness does. That keeps the library's known
// over-read out of reach, so that the trials compare fuzzing and not the cost of a restart.
#include <cJSON.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char *text = malloc(size + 1);
  memcpy(text, data, size);
  text[size] = 0;
  cJSON *json = cJSON_Parse(text);
  if (json) free(cJSON_PrintUnformatted(json));
  cJSON_Delete(json);
  free(text);
  return 0;
}
