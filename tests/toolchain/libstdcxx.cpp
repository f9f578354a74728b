// What libstdc++ accepts in every language version, and libc++ on its own does not.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <functional>
#include <memory>
#include <string>

struct IsOdd : std::unary_function<int, bool> {
  bool operator()(int number) const { return number % 2; }
};

int main() {
  const unsigned char raw[] = {1, 200, 3, 0};
  std::basic_string<unsigned char> bytes(raw), low(3, 1);
  std::printf("%d %d %d ", (int)bytes.size(), (int)bytes.find(3), bytes.compare(low) > 0);
  bytes.insert(1, low);
  std::printf("%d %d ", (int)bytes.find(raw + 1), bytes.find(9) == bytes.npos);

  std::basic_string<int> numbers(2, -5);
  numbers += 70000;
  std::printf("%d ", numbers < std::basic_string<int>(1, 4));
  std::random_shuffle(numbers.begin(), numbers.end());
  std::printf(
      "%d %d ", (int)std::count_if(numbers.begin(), numbers.end(), std::not1(IsOdd())),
      (int)std::count_if(numbers.begin(), numbers.end(), std::bind2nd(std::less<int>(), 0)));

  std::auto_ptr<int> owner(new int(7));
  std::set_unexpected(std::abort);
  std::printf("%d %d", *owner, std::set_unexpected(std::terminate) == std::abort);
}
