// What the compiler calls for atomic objects too large for an instruction, in place of libatomic.
#include "core/check.h"

static int lock;

static void copy(void *to, const void *from, size_t size) { __builtin_memcpy(to, from, size); }

#define NAMED(name) __asm__("__atomic_" #name) __attribute__((weak))
void __cup_atomic_load(size_t, void *, void *) NAMED(load);
void __cup_atomic_store(size_t, void *, void *) NAMED(store);
void __cup_atomic_exchange(size_t, void *, void *, void *) NAMED(exchange);
_Bool __cup_atomic_compare_exchange(size_t, void *, void *, void *) NAMED(compare_exchange);
_Bool __cup_atomic_is_lock_free(size_t, void *) NAMED(is_lock_free);

void __cup_atomic_load(size_t size, void *object, void *result) {
  __cup_lock(&lock);
  copy(result, object, size);
  __cup_unlock(&lock);
}

void __cup_atomic_store(size_t size, void *object, void *value) {
  __cup_atomic_load(size, value, object);
}

void __cup_atomic_exchange(size_t size, void *object, void *value, void *result) {
  char former[size];
  __cup_lock(&lock);
  copy(former, object, size);
  copy(object, value, size);
  __cup_unlock(&lock);
  copy(result, former, size);
}

_Bool __cup_atomic_compare_exchange(size_t size, void *object, void *expected, void *desired) {
  __cup_lock(&lock);
  _Bool equal = !__builtin_memcmp(object, expected, size);
  copy(equal ? object : expected, equal ? desired : object, size);
  __cup_unlock(&lock);
  return equal;
}

_Bool __cup_atomic_is_lock_free(size_t size, void *object) {
  return size && size <= 8 && !(size & (size - 1)) && (uint64_t)object % size == 0;
}

// The 16-byte forms take and return values.
typedef unsigned __int128 wide;

#define MODIFY(name, result)                                                                       \
  wide __cup_atomic_##name(wide *, wide) NAMED(name##_16);                                         \
  wide __cup_atomic_##name(wide *pointer, wide value) {                                            \
    wide *object = checked(pointer, sizeof *object, CUP_WRITE);                                    \
    __cup_lock(&lock);                                                                             \
    wide former = *object;                                                                         \
    *object = result;                                                                              \
    __cup_unlock(&lock);                                                                           \
    return former;                                                                                 \
  }

MODIFY(fetch_add, former + value)
MODIFY(fetch_sub, former - value)
MODIFY(fetch_and, former &value)
MODIFY(fetch_or, former | value)
MODIFY(fetch_xor, former ^ value)
MODIFY(fetch_nand, ~(former &value))

wide __cup_atomic_load_wide(wide *) NAMED(load_16);
void __cup_atomic_store_wide(wide *, wide) NAMED(store_16);
wide __cup_atomic_exchange_wide(wide *, wide) NAMED(exchange_16);
_Bool __cup_atomic_compare_exchange_wide(wide *, wide *, wide) NAMED(compare_exchange_16);

wide __cup_atomic_load_wide(wide *object) {
  wide value;
  __cup_atomic_load(sizeof value, object, &value);
  return value;
}

void __cup_atomic_store_wide(wide *object, wide value) {
  __cup_atomic_store(sizeof value, object, &value);
}

wide __cup_atomic_exchange_wide(wide *object, wide value) {
  __cup_atomic_exchange(sizeof value, object, &value, &value);
  return value;
}

_Bool __cup_atomic_compare_exchange_wide(wide *object, wide *expected, wide desired) {
  return __cup_atomic_compare_exchange(sizeof desired, object, expected, &desired);
}
