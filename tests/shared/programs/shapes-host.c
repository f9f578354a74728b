// A C program, which holds none of the C++ libraries, opens two C++ modules.
#include "expect.h"
#include <dlfcn.h>

int main(void) {
  void *one = dlopen("./libshapes.so", RTLD_NOW), *other = dlopen("./hidden.so", RTLD_NOW);
  if (!one || !other) puts(dlerror());
  ((void (*)(void *))dlsym(one, "greet"))(dlsym(other, "fail"));
}
