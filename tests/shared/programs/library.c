// main.c links this.
#include <stdlib.h>
#include <string.h>

int table[4] = {1, 2, 3, 4};
const char *const greeting = "hello";
int *into_table = &table[2];
int interposed[2] = {1, 1};
__attribute__((weak)) int weak_table[3];
__thread int per_thread[3] = {7, 8, 9};
int constructed, argument_count;
static void *kept;

__attribute__((constructor)) static void construct(int argc) {
  constructed++;
  argument_count = argc;
}

int *library_table(void) { return table; }
const char *library_greeting(void) { return greeting; }
int *library_interposed(void) { return interposed; }
int *library_weak_table(void) { return weak_table; }
int *library_per_thread(void) { return per_thread; }
void *library_function(void) { return library_table; }
void library_keep(void *object) { kept = object; }
void *library_kept(void) { return kept; }
void library_write(char *bytes, int index) { bytes[index] = 1; }

// libc has a function of this name too, and comes later in the search.
long a64l(const char *text) { return strlen(text); }
