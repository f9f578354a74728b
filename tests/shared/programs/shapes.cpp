#include "shapes.h"
#include <iostream>
#include <string>
#include <thread>

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {
struct Private {};
const std::string name(30, 'x');
thread_local std::string per_thread(40, 'y');
} // namespace

EXPORT Shape *make_square() { return new Square; }
EXPORT void fail() { throw Failure("thrown"); }
EXPORT void fail_privately() { throw Private(); }
EXPORT int *shape_counters() { return counters; }
EXPORT int *shape_lazy_counters() { return lazy_counters(); }

EXPORT void greet(void (*callback)()) {
  try {
    callback();
  } catch (const std::exception &error) {
    std::thread([&] {
      std::cout << error.what() << ' ' << name.size() + per_thread.size() << std::endl;
    }).join();
  }
}
