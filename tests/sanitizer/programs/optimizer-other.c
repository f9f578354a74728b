// The definitions that optimizer.c must not see.
char end[6];

char *address_of_end(void) { return end; }

int peek(const char *bytes, int index) { return bytes[index]; }
