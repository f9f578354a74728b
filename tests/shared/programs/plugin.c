#include <stdio.h>

extern int from_program[2];
extern __thread int per_thread[3];

int plugin_table[4] = {5, 6, 7, 8};
__thread char plugin_local[4] = "abc";
__thread const char *plugin_text = "text";
__thread void *plugin_kept;
__thread int plugin_fast = 3;
static int is_loud;

__attribute__((destructor)) static void destruct(void) {
  if (is_loud) puts("destructed");
}

void plugin_be_loud(void) { is_loud = 1; }
int *plugin_own_table(void) { return plugin_table; }
int *plugin_from_program(void) { return from_program; }
int *plugin_per_thread(void) { return per_thread; }
char *plugin_own_local(void) { return plugin_local; }
const char *plugin_own_text(void) { return plugin_text; }
int plugin_own_fast(void) { return plugin_fast++; }
void plugin_keep(void *object) { plugin_kept = object; }
