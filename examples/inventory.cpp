// A C++ harness that takes its commands from FuzzedDataProvider. The selection outlives the storage
// that it points into.
#include <fuzzer/FuzzedDataProvider.h>
#include <string>
#include <vector>

namespace shop {

class Inventory {
public:
  void add(std::string name) { items.push_back({std::move(name), 0}); }

  void select(const std::string &name) {
    for (Item &item : items)
      if (item.name == name) selected = &item;
  }

  void restock(int amount) {
    if (selected) selected->count += amount; // heap-use-after-free: add may have moved the items
  }

private:
  struct Item {
    std::string name;
    int count;
  };
  std::vector<Item> items;
  Item *selected = nullptr;
};

} // namespace shop

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  enum class Command { add, select, restock, kMaxValue = restock };
  FuzzedDataProvider input(data, size);
  shop::Inventory inventory;
  while (input.remaining_bytes() > 0) {
    switch (input.ConsumeEnum<Command>()) {
    case Command::add:
      inventory.add(input.ConsumeRandomLengthString(16));
      break;
    case Command::select:
      inventory.select(input.ConsumeRandomLengthString(16));
      break;
    case Command::restock:
      inventory.restock(input.ConsumeIntegralInRange(1, 99));
      break;
    }
  }
  return 0;
}
