// Modules that do not share their symbols each have their own description of a C++ type. libstdc++
// then compares the types' names, and programs rely on that, so libc++ is edited to call these.
#include "core/strings.h"

// Types of different files can have one name if they are in an anonymous namespace, or are lambdas.
static int is_private(const char *name) {
  for (; *name; name++)
    if (*name == '$' || after_prefix(name, "_GLOBAL__N")) return 1;
  return 0;
}

int __cup_compare_type_names(const char *left, const char *right) {
  const unsigned char *one = (void *)stripped_text(left), *other = (void *)stripped_text(right);
  while (*one && *one == *other) one++, other++;
  if (*one != *other || !is_private(stripped_text(left))) return *one - *other;
  return (left > right) - (left < right);
}

size_t __cup_hash_type_name(const char *name) {
  size_t hash = 0;
  for (name = stripped_text(name); *name; name++) hash = (hash ^ *name) * 0x100000001b3;
  return hash;
}
