// A harness for cJSON. With the library's sources in DIR:
//   cup-fuzz examples/cjson.c DIR/cJSON.c -I DIR
#include <cJSON.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  cJSON_Delete(cJSON_ParseWithLength((const char *)data, size));
  return 0;
}
