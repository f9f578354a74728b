// Every form of new and delete. Objects remember their form and alignment, so that a mismatch is
// caught. A program may replace any of them; the rest then call each other as the standard says,
// and mismatches are not checked.
#include "heap/heap.h"
#include <new>

using std::align_val_t;
using std::nothrow_t;
using std::size_t;

#define CALLER static_cast<uint32_t>(reinterpret_cast<uintptr_t>(__builtin_return_address(0)))
#define REPLACEABLE __attribute__((weak, noinline))

static constexpr size_t USUAL = __STDCPP_DEFAULT_NEW_ALIGNMENT__;
static bool is_replaced();

// As in AddressSanitizer, an alignment below that of a word counts as none.
static unsigned aligned(cup_allocator form, align_val_t alignment) {
  return form |
         (size_t(alignment) < 8 ? 0 : __builtin_ctzl(size_t(alignment)) << CUP_ALLOCATOR_BITS);
}

static void *allocate(size_t size, size_t alignment, unsigned form, uint32_t origin) {
  for (;;) {
    if (void *object =
            __cup_allocate(size, alignment, is_replaced() ? unsigned(CUP_MALLOC) : form, origin))
      return object;
    std::new_handler handler = std::get_new_handler();
    if (!handler) throw std::bad_alloc();
    handler();
  }
}

// The runtime takes the caller of the function that this is in for the program's call.
__attribute__((always_inline)) static inline void release(void *object, unsigned form,
                                                          size_t size = 0) {
  __cup_deallocate(object, size, is_replaced() ? unsigned(CUP_MALLOC) : form);
}

template <class Allocate> static void *or_null(Allocate allocate) noexcept {
  try {
    return allocate();
  } catch (...) {
    return nullptr;
  }
}

// The compiler's own names for the forms are aliases of these, unless the program has its own.
extern "C" {
void *__cup_new(size_t size) { return allocate(size, USUAL, CUP_NEW, CALLER); }

void *__cup_new_aligned(size_t size, align_val_t alignment) {
  return allocate(size, size_t(alignment), aligned(CUP_NEW, alignment), CALLER);
}

void *__cup_new_array(size_t size) {
  return is_replaced() ? operator new(size) : allocate(size, USUAL, CUP_NEW_ARRAY, CALLER);
}

void *__cup_new_array_aligned(size_t size, align_val_t alignment) {
  return is_replaced()
             ? operator new(size, alignment)
             : allocate(size, size_t(alignment), aligned(CUP_NEW_ARRAY, alignment), CALLER);
}

void __cup_delete(void *object) noexcept { release(object, CUP_NEW); }

void __cup_delete_aligned(void *object, align_val_t alignment) noexcept {
  release(object, aligned(CUP_NEW, alignment));
}

void __cup_delete_array(void *object) noexcept {
  is_replaced() ? operator delete(object) : release(object, CUP_NEW_ARRAY);
}

void __cup_delete_array_aligned(void *object, align_val_t alignment) noexcept {
  is_replaced() ? operator delete(object, alignment)
                : release(object, aligned(CUP_NEW_ARRAY, alignment));
}
}

#define ALIAS(name) __attribute__((weak, alias(#name)))
// clang-format off
void *operator new(size_t) ALIAS(__cup_new);
void *operator new(size_t, align_val_t) ALIAS(__cup_new_aligned);
void *operator new[](size_t) ALIAS(__cup_new_array);
void *operator new[](size_t, align_val_t) ALIAS(__cup_new_array_aligned);
void operator delete(void *) noexcept ALIAS(__cup_delete);
void operator delete(void *, align_val_t) noexcept ALIAS(__cup_delete_aligned);
void operator delete[](void *) noexcept ALIAS(__cup_delete_array);
void operator delete[](void *, align_val_t) noexcept ALIAS(__cup_delete_array_aligned);

REPLACEABLE void *operator new(size_t size, const nothrow_t &) noexcept { return or_null([=] { return operator new(size); }); }
REPLACEABLE void *operator new[](size_t size, const nothrow_t &) noexcept { return or_null([=] { return operator new[](size); }); }
REPLACEABLE void *operator new(size_t size, align_val_t alignment, const nothrow_t &) noexcept { return or_null([=] { return operator new(size, alignment); }); }
REPLACEABLE void *operator new[](size_t size, align_val_t alignment, const nothrow_t &) noexcept { return or_null([=] { return operator new[](size, alignment); }); }

REPLACEABLE void operator delete(void *object, size_t size) noexcept { is_replaced() ? operator delete(object) : release(object, CUP_NEW, size); }
REPLACEABLE void operator delete[](void *object, size_t size) noexcept { is_replaced() ? operator delete[](object) : release(object, CUP_NEW_ARRAY, size); }
REPLACEABLE void operator delete(void *object, const nothrow_t &) noexcept { operator delete(object); }
REPLACEABLE void operator delete[](void *object, const nothrow_t &) noexcept { operator delete[](object); }
REPLACEABLE void operator delete(void *object, size_t size, align_val_t alignment) noexcept { is_replaced() ? operator delete(object, alignment) : release(object, aligned(CUP_NEW, alignment), size); }
REPLACEABLE void operator delete[](void *object, size_t size, align_val_t alignment) noexcept { is_replaced() ? operator delete[](object, alignment) : release(object, aligned(CUP_NEW_ARRAY, alignment), size); }
REPLACEABLE void operator delete(void *object, align_val_t alignment, const nothrow_t &) noexcept { operator delete(object, alignment); }
REPLACEABLE void operator delete[](void *object, align_val_t alignment, const nothrow_t &) noexcept { operator delete[](object, alignment); }
// clang-format on

// The optimiser takes a weak alias and its target for the same function, unless the address is
// hidden from it.
template <class Function> static bool differs(Function *ours, Function *linked) {
  __asm__("" : "+r"(linked));
  return ours != linked;
}

static bool find_replacements() {
  return differs(__cup_new, operator new) || differs(__cup_new_aligned, operator new) ||
         differs(__cup_new_array, operator new[]) ||
         differs(__cup_new_array_aligned, operator new[]) ||
         differs(__cup_delete, operator delete) || differs(__cup_delete_aligned, operator delete) ||
         differs(__cup_delete_array, operator delete[]) ||
         differs(__cup_delete_array_aligned, operator delete[]);
}

static bool is_replaced() {
  static enum { UNKNOWN, OURS, REPLACED } state;
  if (state == UNKNOWN) state = find_replacements() ? REPLACED : OURS;
  return state == REPLACED;
}
