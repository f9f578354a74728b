// Data that each file defines, and the linker merges.
#pragma once
#include <typeinfo>

inline char merged_table[5], *merged_pointer = merged_table + 1;
inline thread_local char merged_per_thread[3];
inline int merged_constructions, merged_dynamic = ++merged_constructions;

template <class T> T &counter() {
  static T count;
  return count;
}

template <int> struct Holder {
  static constexpr char text[] = "held";
};

struct Addresses {
  char *table, *per_thread;
  int *counter;
  const char *text;
  const std::type_info *type;
};
Addresses addresses_elsewhere();
