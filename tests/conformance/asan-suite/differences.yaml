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

- reason: The kernel refuses a request for a terabyte, and here that returns null, as C allows.
  runs:
    Linux/allocator_oom_test.cpp malloc: passes
    Linux/allocator_oom_test.cpp allocator_may_return_null=0 malloc: passes
    Linux/allocator_oom_test.cpp allocator_may_return_null=0 calloc: passes
    Linux/allocator_oom_test.cpp allocator_may_return_null=0 realloc: passes
    Linux/allocator_oom_test.cpp allocator_may_return_null=0 realloc-after-malloc: passes

- reason: It keeps a pointer outside its object, which still names that object, so nothing has leaked.
  runs:
    Linux/leak.cpp detect_leaks=1: passes

- reason: It overstates the haystack's length, but memmem finds its match before the end.
  runs:
    Linux/memmem_test.cpp: passes

- reason: It annotates a container with bounds that make no sense, and here such a call is ignored.
  runs:
    contiguous_container_crash.cpp bad-bounds: passes

- reason: It calls AddressSanitizer's interceptors or system call hooks, and CUP has neither.
  runs:
    Linux/interception_malloc_test.cpp: does not build
    Linux/interception_test.cpp: does not build
    Linux/syscalls.cpp: does not build

- reason: It names a type that only glibc has.
  runs:
    Linux/ptrace.cpp: does not build
    Linux/ptrace.cpp -DPOSITIVE: does not build

- reason: It asserts facts about AddressSanitizer's shadow memory or red zones.
  runs:
    Linux/nohugepage_test.cpp: abort
    debug_locate.cpp: abort
    max_redzone.cpp 1: fails

- reason: It asserts that alloca has AddressSanitizer's alignment and red zones.
  only: -O0
  runs:
    alloca_vla_interact.cpp: abort

- reason: It asserts that a new thread's variable has the same pointer as that of a thread that has ended.
  runs:
    Linux/unpoison_tls.cpp: abort

- reason: It frees with the wrong function, and expects __sanitizer_ignore_free_hook to excuse that.
  runs:
    Posix/ignore_free_hook.cpp -DTEST=ignore_mismatch alloc_dealloc_mismatch=1: alloc-dealloc-mismatch
