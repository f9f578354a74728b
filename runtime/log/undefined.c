// The handlers that the checks of -fsanitize=undefined call. Each leaves a message with the
// operands for the report and the log. It then traps as clang's inline trap would, with the check's
// number in config/undefined-behavior.yaml. Unlike those traps, calls are not merged, so the stack
// shows the line.
#include "core/check.h"
#include "core/table.h"
#include "fault/check_operands.h"
#include "x86_64/instructions.h"

// The log holds no more of a message.
#define MESSAGE_BYTES 512

struct source_location {
  const char *file;
  uint32_t line, column;
};

// What clang tells a handler of its check, as far as it is used here.
struct check {
  struct source_location location;
  union {
    const struct type *types[2];
    struct {
      const struct type *type;
      uint8_t log_alignment, use;
    } pointer;
    struct {
      struct source_location attribute;
      int number;
    } argument;
    uint8_t counts_leading_zeros;
  };
};

struct failure {
  struct text text;
  const struct check *check;
  uint64_t handles[3];
};

// The operands have the check's first type, unless `second_type` is 1.
static void say(struct failure *failure, int second_type, const char *format) {
  const struct type *const *types = failure->check->types;
  __cup_add_operands(&failure->text, format, __cup_operand(types[0], failure->handles[0]),
                     __cup_operand(types[second_type], failure->handles[1]));
}

// These checks have no types.
static void say_addresses(struct failure *failure, const char *format) {
  __cup_add_operands(&failure->text, format, (struct operand){NULL, failure->handles[0]},
                     (struct operand){NULL, failure->handles[1]});
}

#define OVERFLOWS " cannot be represented in type %a"

static void explain_division(struct failure *failure) {
  struct operand divisor = __cup_operand(failure->check->types[0], failure->handles[1]);
  say(failure, 0, __cup_operand_value(divisor) ? "%0 / %1" OVERFLOWS : "division of %0 by zero");
}

static void explain_shift(struct failure *failure) {
  struct operand base = __cup_operand(failure->check->types[0], failure->handles[0]),
                 amount = __cup_operand(failure->check->types[1], failure->handles[1]);
  unsigned bits = __cup_operand_bits(base);
  if (__cup_operand_is_negative(amount)) return say(failure, 1, "shift exponent %1 is negative");
  if ((unsigned __int128)__cup_operand_value(amount) >= bits) {
    say(failure, 1, "shift exponent %1 is too large for ");
    add_number(&failure->text, "", bits, "-bit ");
    return say(failure, 1, "type %a");
  }
  say(failure, 1,
      __cup_operand_is_negative(base) ? "left shift of negative value %0 by %1 places"
                                      : "left shift of %0 by %1 places" OVERFLOWS);
}

static void explain_index(struct failure *failure) {
  failure->handles[1] = failure->handles[0];
  say(failure, 1, "index %1 out of bounds for type %a");
}

static void explain_pointer(struct failure *failure) {
  // These are in the order of clang's TypeCheckKind.
  static const char *const uses[] = {
      "load of",        "store to",           "reference binding to", "member access within",
      "member call on", "constructor call on"};
  uint8_t use = failure->check->pointer.use;
  uint64_t address = failure->handles[0], alignment = 1UL << failure->check->pointer.log_alignment;
  add(&failure->text, use < sizeof uses / sizeof *uses ? uses[use] : "use of");
  if (!address) return say(failure, 0, " null pointer of type %a");
  if (address % alignment == 0)
    return say(failure, 0, " address %x with too little room for an object of type %a");
  say(failure, 0, " misaligned address %x for type %a");
  add_number(&failure->text, ", which requires ", alignment, " byte alignment");
}

static void explain_assumption(struct failure *failure) {
  say(failure, 0, "address %x of type %a");
  if (failure->handles[2]) add_number(&failure->text, ", less ", failure->handles[2], " bytes,");
  add_number(&failure->text, " lacks the assumed ", failure->handles[1], " byte alignment");
}

static void explain_arithmetic(struct failure *failure) {
  say_addresses(failure, !failure->handles[0]   ? "applying offset %y to a null pointer"
                         : !failure->handles[1] ? "applying an offset to %x gave a null pointer"
                                                : "arithmetic on pointer %x overflowed to %y");
}

static void explain_builtin(struct failure *failure) {
  add(&failure->text, "passing zero to ");
  add(&failure->text, failure->check->counts_leading_zeros ? "__builtin_clz" : "__builtin_ctz");
}

static void explain_argument(struct failure *failure) {
  add_number(&failure->text, "null pointer passed as argument ", failure->check->argument.number,
             ", which is declared never to be null");
}

#define ALIAS(name, original) _Noreturn void name(void) __attribute__((alias(#original)));

// -fsanitize-minimal-runtime calls these, without operands.
#define MINIMAL_HANDLER(name, number)                                                              \
  _Noreturn void __ubsan_handle_##name##_minimal(void) {                                           \
    UNDEFINED_BEHAVIOR_TRAP(number);                                                               \
    __builtin_unreachable();                                                                       \
  }                                                                                                \
  ALIAS(__ubsan_handle_##name##_minimal_abort, __ubsan_handle_##name##_minimal)

// The message stays in this frame, which is never left. `explanation` writes it through `it`.
#define HANDLER(name, version, number, explanation)                                                \
  _Noreturn void __ubsan_handle_##name##version(uint64_t check, uint64_t a, uint64_t b,            \
                                                uint64_t c) {                                      \
    char message[MESSAGE_BYTES];                                                                   \
    struct failure *it = &(struct failure){                                                        \
        {message, 0, sizeof message - 1}, (const struct check *)stripped(check), {a, b, c}};       \
    explanation;                                                                                   \
    message[it->text.length] = 0;                                                                  \
    STATE->abort_message = it->text.length ? (uint64_t)message : 0;                                \
    __asm__ volatile("" : : "r"(message) : "memory");                                              \
    UNDEFINED_BEHAVIOR_TRAP(number);                                                               \
    __builtin_unreachable();                                                                       \
  }                                                                                                \
  ALIAS(__ubsan_handle_##name##version##_abort, __ubsan_handle_##name##version)                    \
  MINIMAL_HANDLER(name, number)

#define RETURNS_NULL "null pointer returned from a function that is declared never to return null"

HANDLER(add_overflow, , 0, say(it, 0, "%0 + %1" OVERFLOWS))
HANDLER(builtin_unreachable, , 1, add(&it->text, "execution reached an unreachable point"))
HANDLER(divrem_overflow, , 3, explain_division(it))
HANDLER(float_cast_overflow, , 5, say(it, 1, "%0 is outside the range of type %b"))
HANDLER(function_type_mismatch, , 6,
        say(it, 0, "call of %x through a pointer to the wrong type %a"))
HANDLER(implicit_conversion, , 7, say(it, 1, "conversion from %a to %b changed %0 to %1"))
HANDLER(invalid_builtin, , 8, explain_builtin(it))
HANDLER(load_invalid_value, , 10, say(it, 0, "load of %0, which is not a valid value for type %a"))
HANDLER(missing_return, , 11, add(&it->text, "execution reached the end without returning a value"))
HANDLER(mul_overflow, , 12, say(it, 0, "%0 * %1" OVERFLOWS))
HANDLER(negate_overflow, , 13, say(it, 0, "negation of %0" OVERFLOWS))
HANDLER(nullability_arg, , 14, explain_argument(it))
HANDLER(nullability_return, _v1, 15, add(&it->text, RETURNS_NULL))
HANDLER(nonnull_arg, , 16, explain_argument(it))
HANDLER(nonnull_return, _v1, 17, add(&it->text, RETURNS_NULL))
HANDLER(out_of_bounds, , 18, explain_index(it))
HANDLER(pointer_overflow, , 19, explain_arithmetic(it))
HANDLER(shift_out_of_bounds, , 20, explain_shift(it))
HANDLER(sub_overflow, , 21, say(it, 0, "%0 - %1" OVERFLOWS))
HANDLER(type_mismatch, _v1, 22, explain_pointer(it))
HANDLER(alignment_assumption, , 23, explain_assumption(it))
HANDLER(vla_bound_not_positive, , 24, say(it, 0, "variable-length array bound %0 is not positive"))
