// The handlers that -fsanitize-minimal-runtime calls. Each traps as clang's inline trap would, with
// the check's number in config/undefined-behavior.yaml. Unlike those traps, calls are not merged,
// so the stack shows the line.
#include "../x86_64/instructions.h"

#define HANDLER(name, number)                                                                      \
  _Noreturn void __ubsan_handle_##name##_minimal(void) {                                           \
    UNDEFINED_BEHAVIOR_TRAP(number);                                                               \
    __builtin_unreachable();                                                                       \
  }                                                                                                \
  _Noreturn void __ubsan_handle_##name##_minimal_abort(void)                                       \
      __attribute__((alias("__ubsan_handle_" #name "_minimal")));

HANDLER(add_overflow, 0)
HANDLER(builtin_unreachable, 1)
HANDLER(divrem_overflow, 3)
HANDLER(float_cast_overflow, 5)
HANDLER(function_type_mismatch, 6)
HANDLER(implicit_conversion, 7)
HANDLER(invalid_builtin, 8)
HANDLER(load_invalid_value, 10)
HANDLER(missing_return, 11)
HANDLER(mul_overflow, 12)
HANDLER(negate_overflow, 13)
HANDLER(nullability_arg, 14)
HANDLER(nullability_return, 15)
HANDLER(nonnull_arg, 16)
HANDLER(nonnull_return, 17)
HANDLER(out_of_bounds, 18)
HANDLER(pointer_overflow, 19)
HANDLER(shift_out_of_bounds, 20)
HANDLER(sub_overflow, 21)
HANDLER(type_mismatch, 22)
HANDLER(alignment_assumption, 23)
HANDLER(vla_bound_not_positive, 24)
