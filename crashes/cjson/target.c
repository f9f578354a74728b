#include "../../examples/cjson.c"
#include <cJSON.c>
