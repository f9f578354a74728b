# The runs of AddressSanitizer's tests that end differently under CUP, each with its verdict here.
# `only` limits an entry to one level.

- reason: It writes to AddressSanitizer's shadow memory, which CUP does not have.
  runs:
    set_shadow_test.c 0x00: does not build
    set_shadow_test.c 0xf1: does not build
    set_shadow_test.c 0xf2: does not build
    set_shadow_test.c 0xf3: does not build
    set_shadow_test.c 0xf5: does not build
    set_shadow_test.c 0xf8: does not build

- reason: It asserts that strcmp returns exactly 1, as only AddressSanitizer's own strcmp does.
  runs:
    strcmp_strict.c: abort

- reason: It gives strstr a string without a terminator, and musl does read past the match.
  only: -O0
  runs:
    strstr_strict.c: heap-buffer-overflow

- reason: It asserts that unmapped memory is not poisoned. Here a dangling pointer counts as poisoned.
  runs:
    Posix/mapped_mem_interceptors.c: abort

- reason: It gives ioctl a pointer past its variable, which AddressSanitizer checks only on request.
  runs:
    Posix/ioctl.cpp: stack-buffer-overflow
