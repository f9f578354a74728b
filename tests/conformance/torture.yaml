# Programs that pass under plain clang with musl, and not under CUP.

bcp-1.c:
  only: -O0
  report: global-buffer-overflow
  reason: >-
    A real violation in the generated code. At -O0 clang evaluates the operand of
    __builtin_constant_p(x[123456]), and x is "hi".

frame-address.c:
  only: -O0
  report: abort
  reason: >-
    A documented limit. It orders pointers to different objects, and a frame address, to find the
    direction of the stack. Enriched pointers are ordered by capability ID.

pr64242.c:
  only: -O0
  report: abort
  reason: >-
    The same limit. It subtracts the pointers to two blocks from alloca, and expects the next block
    to be as far again.

string-opt-18.c:
  report: strcpy-param-overlap
  reason: A real violation, which AddressSanitizer reports too. It calls strcpy(ptr, ptr).
