// A helper in another file than its callers in passed-fields.c.
void fill_elsewhere(char *to, int count) {
  while (count--) *to++ = 1;
}
