// Uses shapes.cpp as a linked library, and as a module that shares no symbol with it.
#include "expect.h"
#include "shapes.h"
#include <dlfcn.h>
#include <iostream>
#include <typeindex>

extern "C" int *shape_counters(), *shape_lazy_counters();

namespace {
struct Private {};
} // namespace

static void use(void *module) {
  Shape *shape = ((Shape * (*)()) dlsym(module, "make_square"))();
  EXPECT(dynamic_cast<Square *>(shape) && typeid(*shape) == typeid(Square));
  EXPECT(typeid(*shape).hash_code() == typeid(Square).hash_code());
  delete shape;
  try {
    ((void (*)())dlsym(module, "fail"))();
  } catch (const Failure &failure) {
    std::cout << failure.what() << ' ';
  }
  try {
    ((void (*)())dlsym(module, "fail_privately"))();
  } catch (Private) {
    EXPECT(!"a type of another file's anonymous namespace is caught");
  } catch (...) {
  }
  ((void (*)(void (*)()))dlsym(module, "greet"))([] { throw Failure("back"); });
}

int main() {
  EXPECT(shape_counters() == counters && shape_lazy_counters() == lazy_counters());
  use(RTLD_DEFAULT);
  use(dlopen("./hidden.so", RTLD_NOW | RTLD_LOCAL));
}
