// flags: -std=c++20
#include "scenario.h"
#include <algorithm>
#include <coroutine>
#include <deque>
#include <filesystem>
#include <format>
#include <fstream>
#include <functional>
#include <future>
#include <iomanip>
#include <iostream>
#include <list>
#include <map>
#include <regex>
#include <sstream>
#include <unordered_map>

static char *volatile remembered;

NOINLINE static uintptr_t next_free_slot() {
  char probe;
  return uintptr_t(opaque(&probe)) >> 38;
}

NOINLINE static void throw_from(int depth) {
  char frame[8];
  remembered = frame;
  if (!depth) throw std::runtime_error("too deep");
  throw_from(depth - 1);
  use(frame);
}

OK(unwinding_releases_frames) {
  std::string survivor = "kept";
  uintptr_t first = 0;
  for (int round = 0; round < opaque(3); round++) {
    try {
      throw_from(200);
    } catch (const std::exception &error) {
      if (!round) first = next_free_slot();
      EXPECT(next_free_slot() == first && !strcmp(error.what(), "too deep"));
    }
  }
  EXPECT(first + 5 > next_free_slot() && *opaque(&survivor) == "kept");
}

NOINLINE static void delete_and_throw_if(int *number, int fails) {
  if (!fails) return;
  delete number;
  throw fails;
}

BUG(deleted_on_a_path_that_throws, "heap-use-after-free: write of 4 bytes") {
  int *number = opaque(new int), fails = opaque(1);
  *number = 1;
  try {
    delete_and_throw_if(number, fails);
  } catch (int) {
    *number = 2; // <-
  }
}

OK(rethrown_nested_and_carried_between_threads) {
  auto result = std::async(std::launch::async, [] {
    try {
      throw "a pointer";
    } catch (const char *text) {
      std::throw_with_nested(std::logic_error(text));
    }
  });
  try {
    result.get();
  } catch (const std::logic_error &outer) {
    try {
      std::rethrow_if_nested(outer);
    } catch (const char *text) {
      EXPECT(!strcmp(text, outer.what()));
      return;
    }
  }
  EXPECT(false);
}

OK(containers) {
  std::map<std::string, std::vector<int>> ordered;
  std::unordered_map<int, std::list<std::string>> hashed;
  std::deque<std::function<int()>> queue;
  for (int i = 0; i < 3000; i++) {
    ordered[std::to_string(i % 97) + std::string(i % 40, 'x')].push_back(i);
    hashed[i % 50].push_front(std::string(i % 30, 'y'));
    queue.push_front([i] { return i; });
    if (i % 3 == 0) ordered.erase(ordered.begin()), queue.pop_back();
  }
  std::vector<bool> bits(1000, true);
  std::sort(queue.begin(), queue.end(), [](auto &a, auto &b) { return a() < b(); });
  EXPECT(queue.back()() == 2999 && hashed.at(7).size() == 60 &&
         std::count(bits.begin(), bits.end(), true) == 1000);
}

OK(streams_locales_and_text) {
  struct Grouped : std::numpunct<char> {
    std::string do_grouping() const override { return "\3"; }
  };
  std::stringstream text;
  text.imbue(std::locale(std::locale("C.UTF-8"), new Grouped));
  text << 1234567 << ' ' << std::setprecision(3) << 2.71828;
  long whole;
  EXPECT(text.str() == "1,234,567 2.72" && text >> whole && whole == 1234567);
  std::wostringstream wide;
  wide << std::hex << 255 << L"é";
  std::cout << std::format("{:>6.2f}", 1.5) << std::endl;
  EXPECT(wide.str() == L"ffé" && std::regex_replace("a1b22", std::regex("\\d+"), "#") == "a#b#");
  std::string line;
  EXPECT(std::getline(std::ifstream(std::filesystem::canonical("/etc/../etc/passwd")), line) &&
         !line.empty());
}

OK(threads_and_conditions) {
  std::mutex mutex;
  std::condition_variable changed;
  std::vector<std::thread> threads;
  auto turn = std::make_shared<int>(0);
  for (int i = 3; i >= 0; i--)
    threads.emplace_back([&, turn, i] {
      std::unique_lock lock(mutex);
      changed.wait(lock, [&] { return *turn == i; });
      ++*turn;
      changed.notify_all();
    });
  for (auto &thread : threads) thread.join();
  EXPECT(*turn == 4 && turn.use_count() == 1);
}

struct Counter {
  struct promise_type {
    const char *text;
    Counter get_return_object() {
      return {std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(const char *next) { return text = next, std::suspend_always(); }
    void unhandled_exception() {}
  };
  std::coroutine_handle<promise_type> handle;
};

static Counter count() {
  char digits[12];
  for (int i = 0;; i++) co_yield (snprintf(digits, sizeof digits, "%d", i), digits);
}

OK(coroutines) {
  auto handle = count().handle;
  for (int i = 0; i < 12; i++) handle.resume();
  EXPECT(!strcmp(handle.promise().text, "12"));
  handle.destroy();
}

BUG(uncaught, "abort: terminating due to uncaught exception of type std::runtime_error: too deep") {
  throw_from(2);
}

BUG(unwound_frame, "stack-use-after-return") {
  try {
    throw_from(2);
  } catch (...) {
    *remembered = 1; // <-
  }
}

BUG(vector_past_size, "container-overflow") {
  std::vector<int> numbers(2);
  numbers.reserve(10);
  numbers[opaque(2)] = 1; // <-
}

BUG(string_past_size, "container-overflow") {
  std::string text = "abc";
  use(text[opaque(4)]); // <-
}

BUG(invalidated_iterator, "heap-use-after-free: read of 4 bytes at offset 0 of a 4-byte") {
  std::vector<int> numbers(1);
  auto first = numbers.begin();
  numbers.resize(100);
  use(*first); // <-
}

BUG(inside_an_algorithm, "heap-buffer-overflow: write") {
  std::vector<int> from(5), to(4);
  std::copy(from.begin(), from.end(), opaque(to.data())); // <-
}

BUG(view_of_a_temporary, "heap-use-after-free") {
  std::string_view view = std::string(opaque(100), 'x');
  use(view[0]); // <-
}
