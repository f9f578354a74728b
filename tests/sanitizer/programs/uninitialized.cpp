// Uses and harmless copies in C++ and its libraries, in the second build.
// flags: -fsanitize=memory -std=c++20
#include "scenario.h"
#include <algorithm>
#include <coroutine>
#include <filesystem>
#include <fstream>
#include <functional>
#include <future>
#include <map>
#include <memory>
#include <optional>
#include <regex>
#include <sstream>
#include <unordered_map>
#include <variant>
#include <vector>

static volatile int sink, zero;
#define BRANCH(value) ((value) ? (void)(sink = 1) : (void)0)

struct Half {
  char written = 1;
  long unwritten;
  Half() {}
  virtual ~Half() {}
};

BUG(member_on_heap, "use-of-uninitialized-value") {
  auto object = std::make_unique<Half>(); // origin
  BRANCH(object->written);
  BRANCH(object->unwritten); // <-
}

BUG(member_of_local, "use-of-uninitialized-value...bytes from the variable 'object'") {
  Half object; // origin
  Half copy = object;
  BRANCH(copy.unwritten); // <-
}

BUG(new_array, "use-of-uninitialized-value") {
  int *numbers = new int[10]; // origin
  BRANCH(numbers[zero]);      // <-
}

BUG(deleted_pointer, "use-of-uninitialized-value") {
  int *number;
  delete number; // <-
}

BUG(moved_by_vector, "use-of-uninitialized-value") {
  std::vector<Half> objects(1); // origin
  objects.reserve(100);
  BRANCH(objects[0].unwritten); // <-
}

BUG(streamed, "use-of-uninitialized-value") {
  int number;
  std::ostringstream() << number; // <-
}

BUG(sorted, "use-of-uninitialized-value") {
  int numbers[8];
  std::sort(numbers, numbers + 8); // <-
}

BUG(thrown, "use-of-uninitialized-value") {
  try {
    Half local; // origin
    throw local;
  } catch (const Half &object) {
    BRANCH(object.unwritten); // <-
  }
}

OK(containers) {
  std::vector<std::optional<Half>> options(9);
  options[3].emplace();
  auto copy = options;
  std::map<std::string, std::variant<char, Half, std::string>> names{{"a", 'b'}, {"c", Half()}};
  std::unordered_map<std::string, std::function<int()>> actions{{"one", [] { return 1; }}};
  std::vector<bool> bits;
  for (int i = 0; i < 100; i++) bits.push_back(i == 70);
  auto more = bits;
  EXPECT(!copy[0] && copy[3]->written && names["c"].index() == 1 && actions["one"]() == 1);
  EXPECT(more == bits && std::find(bits.begin(), bits.end(), true) - bits.begin() == 70);
  EXPECT((new int[4]())[3] == 0);
}

OK(text) {
  std::stringstream stream;
  double number;
  std::string word, line;
  stream << 1.5 << " word " << 7L;
  EXPECT(stream >> number >> word && number == 1.5 && word + "s" == "words");
  EXPECT(std::regex_match(word, std::regex("w[a-z]+")) && std::to_string(2.5L) == "2.500000");
  EXPECT(std::getline(std::ifstream("/proc/self/status"), line) && line.starts_with("Name"));
  for (const auto &entry : std::filesystem::directory_iterator("/proc/self/fd"))
    EXPECT(!entry.path().empty());
}

NOINLINE static void fail(int depth) {
  Half guard;
  if (!depth) throw std::runtime_error("failed");
  fail(depth - 1);
}

OK(exceptions_and_threads) {
  try {
    std::async(std::launch::async, fail, 5).get();
    EXPECT(false);
  } catch (const std::exception &error) {
    EXPECT(dynamic_cast<const std::runtime_error *>(&error) && *error.what() == 'f');
  }
}

struct Task {
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<> handle;
};

static Task count(int &total) {
  Half kept;
  co_await std::suspend_always();
  total += kept.written;
}

OK(coroutine) {
  int total = 0;
  count(total).handle.resume();
  EXPECT(total == 1);
}
