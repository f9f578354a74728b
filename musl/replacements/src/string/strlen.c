#include "lanes.h"

size_t strlen(const char *string) { return scan_string(string, 0); }
