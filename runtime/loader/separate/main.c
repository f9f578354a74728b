// For a fuzzing build whose `main` is in a shared library, as GoogleTest's can be. The executor's
// own weak definition would otherwise hide it.
#include <dlfcn.h>

int main(int argc, char **argv, char **environment) {
  int (*next)(int, char **, char **) = dlsym(RTLD_NEXT, "main");
  __attribute__((musttail)) return next(argc, argv, environment);
}
