#include "objects.h"

Addresses addresses_elsewhere() {
  return {merged_table, merged_per_thread, &counter<int>(), Holder<1>::text, &typeid(Holder<1>)};
}
