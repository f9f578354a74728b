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
