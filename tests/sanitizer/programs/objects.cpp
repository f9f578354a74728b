// with: objects-other.cpp
// flags: -std=c++20
#include "objects.h"
#include "scenario.h"
#include <memory>
#include <new>
#include <thread>
#include <typeinfo>

struct Counted {
  static inline int live;
  int value = 7;
  Counted() { live++; }
  ~Counted() { live--; }
};

struct alignas(256) Aligned {
  char bytes[300];
};

OK(every_form_of_new_and_delete) {
  delete opaque(new int);
  delete[] opaque(new Counted[3]);
  delete opaque(new (std::nothrow) Counted);
  delete[] opaque(new (std::nothrow) char[0]);
  Aligned *one = new Aligned, *many = new (std::nothrow) Aligned[3];
  EXPECT((uintptr_t(opaque(one)) | uintptr_t(opaque(many))) % 256 == 0 && Counted::live == 0);
  delete one;
  delete[] many;
  operator delete(operator new(5), 5);
  alignas(Counted) char place[sizeof(Counted)];
  EXPECT(opaque(new (place) Counted)->value == 7);
}

OK(failure_to_allocate) {
  static int calls;
  size_t huge = opaque(SIZE_MAX / 4);
  EXPECT(!opaque(new (std::nothrow) char[huge]));
  std::set_new_handler([] { calls++, std::set_new_handler(nullptr); });
  try {
    use(new char[huge]);
  } catch (const std::bad_alloc &) {
    calls++;
  }
  EXPECT(calls == 2);
}

struct Base {
  int base = 1;
  virtual ~Base() = default;
  virtual int which() const { return base; }
};
struct Left : virtual Base {
  int left = 2;
};
struct Right : virtual Base {
  int right = 3;
  int which() const override { return right; }
};
struct Joined : Left, Right {
  int add(int more) { return left + more; }
};

OK(virtual_bases_and_type_information) {
  Base *base = opaque((Base *)new Joined);
  EXPECT(base->which() == 3 && dynamic_cast<Left *>(base)->left == 2);
  EXPECT(typeid(*base) == typeid(Joined) && !strcmp(typeid(*base).name(), "6Joined"));
  EXPECT(dynamic_cast<void *>(base) == dynamic_cast<Joined *>(dynamic_cast<Right *>(base)));
  Left alone;
  EXPECT(!dynamic_cast<Right *>(opaque((Base *)&alone)));
  delete base;
}

OK(member_pointers) {
  Joined joined;
  int Joined::*volatile field = &Joined::right;
  int (Joined::*volatile method)(int) = &Joined::add;
  int (Base::*volatile overridden)() const = &Base::which;
  EXPECT(joined.*field == 3 && (joined.*method)(5) == 7 && (joined.*overridden)() == 3);
}

static std::unique_ptr<char[]> constructed_early(new char[4]{"abc"});
static thread_local Counted per_thread;

OK(static_and_thread_local_constructors) {
  static auto lazy = std::make_shared<Counted>();
  std::thread([] { EXPECT(opaque(&per_thread)->value == 7 && Counted::live == 2); }).join();
  EXPECT(Counted::live == 1 && lazy->value == 7 && constructed_early[2] == 'c');
}

OK(merged_data_has_one_value) {
  Addresses other = addresses_elsewhere();
  EXPECT(other.table == merged_table && other.counter == &counter<int>() &&
         other.text == Holder<1>::text);
  EXPECT(*opaque(&merged_pointer) == merged_table + 1 && merged_constructions == 1);
  EXPECT(other.per_thread == merged_per_thread && *other.type == typeid(Holder<1>));
}

BUG(new_array_then_delete,
    "alloc-dealloc-mismatch: delete at offset 0 of a 12-byte heap object from new[]") {
  delete opaque(new int[3]); // <-
}

BUG(objects_then_delete, "alloc-dealloc-mismatch: delete at offset 0") {
  delete opaque(new Counted[3]); // <-
}

BUG(new_then_delete_array, "alloc-dealloc-mismatch: delete[] at offset 0 of a 4-byte heap object") {
  delete[] new int; // <-
}

BUG(new_then_free, "alloc-dealloc-mismatch: free at offset 0 of a 512-byte heap object from new") {
  free(new Aligned); // <-
}

BUG(malloc_then_delete, "alloc-dealloc-mismatch: delete at offset 0 of a 1-byte") {
  delete static_cast<char *>(malloc(1)); // <-
}

BUG(through_a_base, "new-delete-type-mismatch: delete of 4 bytes at offset 0 of a 12-byte") {
  struct More : Counted {
    int more[2];
  };
  delete opaque(static_cast<Counted *>(new More)); // <-
}

BUG(with_less_alignment, "new-delete-type-mismatch: delete[] at offset 0 of a 8-byte heap object "
                         "from new[] aligned to 64") {
  delete[] new (std::align_val_t(64)) char[8]; // <-
}

template <size_t alignment> struct alignas(alignment) Destroyed : Counted {};

OK(cookies_of_every_size) {
  delete[] opaque(new Counted[opaque(0)]);
  delete[] opaque(new Destroyed<16>[3]);
  delete[] opaque(new (std::nothrow) Destroyed<128>[opaque(2)]);
  struct Throws : Counted {
    Throws() { live == 2 ? throw 1 : 0; }
  };
  try {
    use(new Throws[3]);
  } catch (int) {
  }
  EXPECT(Counted::live == 0 && opaque((char *)new long[2]{2} + 8)[-8] == 2);
}

BUG(cookie, "heap-buffer-overflow: write of 4 bytes at offset -4 of a 12-byte") {
  Counted *row = new Counted[3];
  row[opaque(-1)].value = 1; // <-
  delete[] row;
}

BUG(padding_of_a_cookie, "heap-buffer-overflow: read of 4 bytes at offset -64 of a 128-byte") {
  use(opaque(new Destroyed<64>[2])[-1].value); // <-
}

BUG(deleted_twice, "double-free") {
  int *number = new int;
  delete number;
  delete number; // <-
}

BUG(array_overflow, "heap-buffer-overflow: write of 4 bytes at offset 12 of a 12-byte") {
  int *numbers = new int[3];
  numbers[3] = 1; // <-
  delete[] numbers;
}

BUG(virtual_call_after_delete, "heap-use-after-free: read of 8 bytes") {
  Base *base = opaque(new Base);
  delete base;
  use(base->which()); // <-
}

BUG(wrong_downcast, "heap-buffer-overflow: write of 4 bytes at offset 4 of a 4-byte") {
  struct More : Counted {
    int more;
  };
  static_cast<More *>(opaque(new Counted))->more = 1; // <-
}

BUG(inline_variable, "global-buffer-overflow: write of 1 byte at offset 5 of a 5-byte global "
                     "object 'merged_table'") {
  addresses_elsewhere().table[5] = 1; // <-
}

NOINLINE static const int &same(const int &number) { return number; }

BUG(temporary, "stack-use-after-scope") {
  const int *dangling = &same(opaque(3));
  use(*opaque(dangling)); // <-
}
