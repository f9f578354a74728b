# Clang 19's checks for undefined behaviour, by the number in their trap. Each kind is described in
# bug-classes.yaml. runtime/log/undefined.c gives its handlers the same numbers. `detail` stands in
# for a handler's message, which an inline trap lacks.

0: { kind: integer-overflow, detail: in an addition }
1: { kind: unreachable-code }
3: { kind: arithmetic-error }
5: { kind: float-cast-overflow }
6: { kind: function-type-mismatch }
7: { kind: implicit-conversion }
8: { kind: invalid-builtin-use }
10: { kind: invalid-value }
11: { kind: missing-return }
12: { kind: integer-overflow, detail: in a multiplication }
13: { kind: integer-overflow, detail: in a negation }
14: { kind: invalid-null-argument }
15: { kind: invalid-null-return }
16: { kind: invalid-null-argument }
17: { kind: invalid-null-return }
18: { kind: out-of-bounds-index }
19: { kind: pointer-overflow }
20: { kind: invalid-shift }
21: { kind: integer-overflow, detail: in a subtraction }
22: { kind: invalid-pointer-use }
23: { kind: alignment-assumption }
24: { kind: non-positive-vla-index }
