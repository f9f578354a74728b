// From the kernel's entry point to main. The table must exist before any instrumented code runs.
#include "core/check.h"
#include "core/globals.h"
#include "core/modules.h"
#include "core/options.h"
#include "core/slots.h"
#include "core/strings.h"
#include "fault/ending.h"
#include "fault/report.h"
#include "fault/signals.h"
#include "heap/leaks.h"
#include "heap/observers.h"
#include "hooks.h"
#include "kernel/view.h"
#include "x86_64/translated.h"

typedef int main_function(int, char **, char **);
typedef void constructor(int, char **, char **);

extern main_function main;
extern char **__environ;
extern constructor *const __preinit_array_start[], *const __preinit_array_end[];
extern constructor *const __init_array_start[], *const __init_array_end[];
int __libc_start_main(main_function *, int, char **, void *, void *, void *);

// C++ destructors are registered under this name, which crtbegin.o would otherwise define.
__attribute__((weak, visibility("hidden"))) void *__dso_handle;

static int argument_count;
static char **arguments;
static int detect_leaks;

static int is_on(const char *value) { return value && *value != '0'; }

// Returns the string after `*next` in argv and then environ, which follow each other.
static char **next_string(char **next) {
  return next + 1 == arguments + argument_count ? next + 2 : next + 1;
}

// The kernel puts all the strings in one block, and a program that sets its title overwrites that.
static void enrich_strings(void) {
  for (char **first = argument_count ? arguments : arguments + 1, **last; *first; first = last) {
    char *begin = *first, *end = begin;
    for (last = first; *last == end; last = next_string(last)) end += __cup_text_length(end) + 1;
    uint64_t start =
        __cup_new_capability((uint64_t)begin, end - begin, CUP_STACK, (uint64_t)"argv[]");
    for (; first != last; first = next_string(first)) *first = (char *)(start + (*first - begin));
  }
}

static char **enriched_vector(char **vector, char **end, const char *name) {
  return (char **)__cup_new_capability((uint64_t)vector, (end - vector) * sizeof *vector, CUP_STACK,
                                       (uint64_t)name);
}

// Programs find the auxiliary vector, which is made of pairs, by walking past the environment.
static char **end_of_auxiliary_vector(char **next) {
  while (*next++) {
  }
  while (*next) next += 2;
  return next + 2;
}

static void apply_options(char **environment) {
  __cup_read_options(environment);
  __cup_set_report_path(__cup_options.log_path);
  __cup_begin_observing();
  // The program may store pointers in the vectors that the kernel put above its stack.
  while (*environment) environment++;
  __cup_add_root_region((uint64_t)arguments, (uint64_t)environment);
}

// Takes the place of musl's weak function. By now the thread pointer is set.
void __libc_start_init(void) {
  __cup_begin_thread_locals();
  apply_options((char **)stripped((uint64_t)__environ));
  __environ = enriched_vector(__environ, end_of_auxiliary_vector(__environ), "environ");
  arguments = enriched_vector(arguments, arguments + argument_count + 1, "argv");
  __cup_protect_relocated_constants(&__cup_program);
  constructor *const *next;
  for (next = __preinit_array_start; next < __preinit_array_end; next++)
    (*next)(argument_count, arguments, __environ);
  if (can_load_modules()) return __cup_construct_modules(argument_count, arguments);
  for (next = __init_array_start; next < __init_array_end; next++)
    (*next)(argument_count, arguments, __environ);
}

static int enter_main(int count, char **plain_arguments, char **plain_environment) {
  (void)plain_arguments, (void)plain_environment;
  if (__cup_before_main) __cup_before_main(&count, &arguments);
  return main(count, arguments, __environ);
}

// Called by exit, after the program's own handlers and destructors.
void __cup_at_exit(void) {
  if ((detect_leaks || __cup_options.detect_leaks == 1) && __cup_options.leak_check_at_exit)
    __cup_final_leak_check();
}

// The entry point, in x86_64/entry.c, calls this.
void __cup_start(long *stack) {
  argument_count = stack[0];
  arguments = (char **)(stack + 1);
  char **environment = arguments + argument_count + 1;
  detect_leaks = is_on(setting(environment, "CUP_DETECT_LEAKS="));
  __cup_log_path = setting(environment, "CUP_LOG=");
  if (__cup_log_path) __cup_log_path = copy_text(__cup_log_path);

  __cup_open_view(arguments, environment);
  __cup_map_table(is_on(setting(environment, "CUP_HISTORY=")));
  __cup_begin_translations();
  __cup_begin_slots();
  __cup_begin_thread(__cup_new_thread(), (uint64_t)stack);
  __cup_catch_faults();
  __cup_describe_program();
  __cup_enrich_globals(&__cup_program);
  enrich_strings();
  __libc_start_main(enter_main, argument_count, arguments, NULL, NULL, NULL);
}
