// flags: -fsanitize=address
#include "scenario.h"
#include <deque>
#include <sanitizer/common_interface_defs.h>
#include <sstream>
#include <string>
#include <vector>

static std::vector<int> three_of_eight() {
  std::vector<int> numbers;
  numbers.reserve(8);
  numbers.assign({1, 2, 3});
  return numbers;
}

BUG(raw_pointer, "container-overflow: write of 4 bytes at offset 12 of a 32-byte heap") {
  auto numbers = three_of_eight();
  opaque(numbers.data())[3] = 1; // <-
}
BUG(iterator, "container-overflow: read of 4 bytes at offset 8 of a 32-byte heap") {
  auto numbers = three_of_eight();
  auto last = numbers.end() - 1;
  numbers.pop_back();
  use(*last); // <-
}
BUG(deque, "container-overflow: read of 4 bytes") {
  std::deque<int> numbers{1, 2, 3};
  int *first = &numbers.front();
  numbers.pop_front();
  use(*opaque(first)); // <-
}
OK(correct_use) {
  std::vector<std::string> words;
  std::deque<char> letters;
  std::ostringstream text;
  for (int i = 0; i < 30000; i++) {
    words.insert(words.end() - words.size() % 2, std::string(i % 40, 'x'));
    i % 2 ? letters.push_back('a') : letters.push_front('b');
    if (i % 3 == 0) words.pop_back(), i % 2 ? letters.pop_front() : letters.pop_back();
    if (i % 5000 == 0) words.shrink_to_fit(), letters.shrink_to_fit();
  }
  for (char letter : letters) text << letter;
  EXPECT(words.size() == 20000 && text.str().size() == 20000);
  delete[] opaque(new std::string[3]);
}

// This file does not call __asan_poison_memory_region.
BUG(annotated_local, "container-overflow: read of 8 bytes at offset 48 of a 64-byte stack") {
  long storage[8] = {};
  __sanitizer_annotate_contiguous_container(storage + 1, storage + 8, storage + 8, storage + 4);
  use(storage[6]); // <-
}
