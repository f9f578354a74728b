#pragma once
#include <stdexcept>

struct Shape {
  virtual ~Shape() = default;
};
struct Square : Shape {};
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline int counters[2];
inline int *lazy_counters() {
  static int numbers[2];
  return numbers;
}
