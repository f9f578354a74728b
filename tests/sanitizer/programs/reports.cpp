// Each marked line must be in the stack that its comment names; see reports.test.ts.
#include "scenario.h"
#include <vector>

OK(container) {
  std::vector<int> numbers(1); // container: allocated
  int *first = opaque(numbers.data());
  numbers.push_back(1); // container: freed
  use(*opaque(first));  // container: access
}

OK(deleted_late) {
  for (int i = 0; i < 40000; i++) free(opaque((char *)malloc(1)));
  int *number = opaque(new int); // deleted_late: allocated
  delete number;                 // deleted_late: freed
  use(*opaque(number));          // deleted_late: access
}
