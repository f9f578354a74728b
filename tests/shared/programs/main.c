// Runs the scenario that its argument names.
#define _GNU_SOURCE
#include "expect.h"
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern int table[], *into_table, constructed, argument_count;
extern const char *const greeting;
extern __thread int per_thread[];
int *library_table(void), *library_interposed(void), *library_weak_table(void);
int *library_per_thread(void);
const char *library_greeting(void);
void *library_function(void), library_keep(void *), library_write(char *, int);

int from_program[2], interposed[8];
__attribute__((weak)) int weak_table[3];
int *to_library = &table[1];
static volatile int four = 4;
static int was_constructed_after_library, getpid_calls;
static void *plugin;
static pthread_barrier_t barrier;

#define CALL(type, name) ((type(*)())dlsym(plugin, name))

__attribute__((constructor)) static void construct(void) {
  was_constructed_after_library = constructed;
}

static void open_plugin(int mode) {
  if (!(plugin = dlopen("plugin.so", mode))) puts(dlerror()), exit(1);
}

pid_t getpid(void) {
  getpid_calls++;
  return ((pid_t(*)(void))dlsym(RTLD_NEXT, "getpid"))();
}

static void one_pointer(void) {
  EXPECT(table == library_table() && to_library == table + 1 && into_table == table + 2);
  EXPECT(greeting == library_greeting() && !strcmp(greeting, "hello"));
  EXPECT(weak_table == library_weak_table() && per_thread == library_per_thread());
  EXPECT(library_function() == (void *)library_table);
  EXPECT(dlsym(RTLD_DEFAULT, "table") == table && dlsym(RTLD_DEFAULT, "stdout") == &stdout);
  EXPECT(dlsym(RTLD_DEFAULT, "per_thread") == per_thread && per_thread[2] == 9);
}

static void interposition(void) {
  EXPECT(library_interposed() == interposed && library_interposed()[four + 3] == 0);
  EXPECT(a64l("four") == 4);
  EXPECT(getpid() == gettid() && getpid_calls == 1);
}

static void constructors(void) {
  EXPECT(constructed == 1 && was_constructed_after_library && argument_count == 2);
  open_plugin(RTLD_LAZY);
  CALL(void, "plugin_be_loud")();
  EXPECT(!dlclose(plugin));
}

static void scopes(void) {
  EXPECT(!dlopen("plugin.so", RTLD_NOW | RTLD_NOLOAD));
  open_plugin(RTLD_NOW | RTLD_LOCAL);
  EXPECT(!dlsym(RTLD_DEFAULT, "plugin_table") && dlerror());
  EXPECT(dlsym(plugin, "plugin_table") == CALL(int *, "plugin_own_table")());
  EXPECT(CALL(int *, "plugin_from_program")() == from_program);
  EXPECT(dlopen("./plugin.so", RTLD_NOW | RTLD_GLOBAL) == plugin);
  EXPECT(dlsym(RTLD_DEFAULT, "plugin_table") == dlsym(plugin, "plugin_table"));
  EXPECT(dlsym(dlopen(NULL, RTLD_NOW), "from_program") == from_program);
  double (*root)(double) = dlsym(dlopen("libm.so.6", RTLD_NOW), "sqrt");
  EXPECT(root(four) == 2);
}

static int count_module(struct dl_phdr_info *module, size_t size, void *count) {
  *(int *)count += module->dlpi_phnum > 0;
  return 0;
}

static void introspection(void) {
  open_plugin(RTLD_NOW);
  Dl_info info;
  int *numbers = dlsym(plugin, "plugin_table"), count = 0;
  EXPECT(dladdr(numbers + 1, &info) && strstr(info.dli_fname, "/plugin.so"));
  EXPECT(info.dli_saddr == numbers && !strcmp(info.dli_sname, "plugin_table"));
  EXPECT(dladdr(open_plugin, &info) && !strcmp(info.dli_fname, "./main"));
  dl_iterate_phdr(count_module, &count);
  EXPECT(count == 3);
}

static void *use_thread_locals(void *waits) {
  if (waits) pthread_barrier_wait(&barrier);
  char *local = CALL(char *, "plugin_own_local")();
  EXPECT(!strcmp(local, "abc") && local == dlsym(plugin, "plugin_local"));
  EXPECT(!strcmp(CALL(char *, "plugin_own_text")(), "text") && CALL(int, "plugin_own_fast")() == 3);
  EXPECT(CALL(int *, "plugin_per_thread")() == per_thread);
  local[waits ? *(int *)waits : 0] = 'x';
  return NULL;
}

static void with_running_thread(int index) {
  pthread_t early, late;
  pthread_barrier_init(&barrier, NULL, 2);
  pthread_create(&early, NULL, use_thread_locals, &index);
  open_plugin(RTLD_NOW);
  use_thread_locals(NULL);
  pthread_barrier_wait(&barrier);
  pthread_create(&late, NULL, use_thread_locals, NULL);
  pthread_join(early, NULL);
  pthread_join(late, NULL);
}

static void thread_locals(void) { with_running_thread(3); }

static void failures(void) {
  EXPECT(!dlopen("libz.so.1", RTLD_NOW) && strstr(dlerror(), "are not searched"));
  EXPECT(!dlopen("./foreign.so", RTLD_NOW) && strstr(dlerror(), "not built by cup-cc"));
  EXPECT(!dlopen("foreign.so", RTLD_NOW) && strstr(dlerror(), "not built by cup-cc"));
  EXPECT(!dlopen("./main.c", RTLD_NOW) && strstr(dlerror(), "not a shared library"));
  EXPECT(!dlopen("./cut.so", RTLD_NOW) && strstr(dlerror(), "cut off"));
  // More of these than there is room for below the table.
  for (int i = 0; i < 20; i++)
    EXPECT(!dlopen("./unresolved.so", RTLD_NOW) && strstr(dlerror(), "absent: symbol not found"));
  EXPECT(dlopen("./unresolved.so", RTLD_LAZY));
  open_plugin(RTLD_NOW);
}

static void after_fork(void) {
  int status;
  if (!fork()) thread_locals(), exit(0);
  EXPECT(wait(&status) > 0 && !status);
}

static void reachable(void) {
  open_plugin(RTLD_NOW);
  library_keep(malloc(5));
  CALL(void, "plugin_keep")(malloc(6));
}

static void leak(void) { reachable(), library_keep(NULL); }
static void copied_overflow(void) { table[four] = 1; }
static void literal_overflow(void) { printf("%d", greeting[four + 2]); }
static void stack_overflow(void) { library_write((char[4]){0}, four); }
static void thread_local_overflow(void) { with_running_thread(4); }

static void symbol_overflow(void) {
  open_plugin(RTLD_NOW);
  ((int *)dlsym(plugin, "plugin_table"))[four] = 1;
}

int main(int argc, char **argv) {
#define RUN(name)                                                                                  \
  if (!strcmp(argv[1], #name)) return name(), puts("done"), 0
  RUN(one_pointer);
  RUN(interposition);
  RUN(constructors);
  RUN(scopes);
  RUN(introspection);
  RUN(thread_locals);
  RUN(failures);
  RUN(after_fork);
  RUN(reachable);
  RUN(leak);
  RUN(copied_overflow);
  RUN(literal_overflow);
  RUN(stack_overflow);
  RUN(thread_local_overflow);
  RUN(symbol_overflow);
  return 1;
}
