#include "lanes.h"

int strcmp(const char *left, const char *right) { return compare_strings(left, right, SIZE_MAX); }
