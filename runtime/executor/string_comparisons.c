// Wrappers for libc's comparing and searching functions; instrument/coverage/edges.ts points the
// target's calls here. Each ends in a tail call, so that a fault in libc shows no frame of ours.
#include "checks.h"
#include "core/poison.h"
#include "executor.h"
#include "layout.h"
#include <string.h>
#include <strings.h>

// libc has not checked the arguments yet, so this code must not read outside the object.
static size_t readable_bytes(const void *pointer, size_t most) {
  uint64_t address = (uintptr_t)pointer;
  if (!cup_is_enriched(address)) return address < PAGE ? 0 : PAGE - address % PAGE;
  return __cup_accessible_bytes(address, address, most);
}

static uint8_t copy_operand(uint8_t *to, size_t room, const void *from, size_t limit,
                            bool is_string) {
  size_t readable = readable_bytes(from, room);
  if (limit > readable) limit = readable;
  if (limit > room) limit = room;
  const uint8_t *bytes = cup_strip(from);
  uint8_t size = 0;
  for (; size < limit && (bytes[size] || !is_string); size++) to[size] = bytes[size];
  return size;
}

static __attribute__((noinline)) void log_operands(const void *site, bool are_strings,
                                                   const void *left, size_t left_limit,
                                                   const void *right, size_t right_limit) {
  struct cup_comparison comparison = {0};
  comparison.left_size =
      copy_operand(comparison.left, CUP_OPERAND_BYTES, left, left_limit, are_strings);
  comparison.right_size =
      copy_operand(comparison.right, CUP_OPERAND_BYTES, right, right_limit, are_strings);
  if (__cup_tracing & CUP_MEASURE_VALUES)
    __cup_measure_strings(site, &comparison);
  else if (comparison.left_size != comparison.right_size ||
           memcmp(comparison.left, comparison.right, comparison.left_size))
    __cup_log_comparison(site, &comparison);
}

static __attribute__((noinline)) void report_check(const void *site, bool are_strings,
                                                   const void *left, size_t left_limit,
                                                   const void *right, size_t right_limit) {
  uint8_t first[CUP_CHECK_OPERAND_BYTES], second[CUP_CHECK_OPERAND_BYTES];
  uint8_t first_size = copy_operand(first, sizeof first, left, left_limit, are_strings);
  uint8_t second_size = copy_operand(second, sizeof second, right, right_limit, are_strings);
  __cup_report_check(site, 0, first, first_size, second, second_size);
}

#define STAND_IN(result, name, parameters, arguments, are_strings, left_limit, right_limit)        \
  result __cup_traced_##name parameters {                                                          \
    const void *site = __builtin_return_address(0);                                                \
    if (cup_wants_check(site))                                                                     \
      report_check(site, are_strings, left, left_limit, right, right_limit);                       \
    if (__cup_tracing & (CUP_LOG_COMPARISONS | CUP_MEASURE_VALUES))                                \
      log_operands(site, are_strings, left, left_limit, right, right_limit);                       \
    __attribute__((musttail)) return name arguments;                                               \
  }

#define MEMORY(name)                                                                               \
  STAND_IN(int, name, (const void *left, const void *right, size_t size), (left, right, size),     \
           false, size, size)
#define PREFIXES(name)                                                                             \
  STAND_IN(int, name, (const char *left, const char *right, size_t size), (left, right, size),     \
           true, size, size)
#define STRINGS(result, name)                                                                      \
  STAND_IN(result, name, (const char *left, const char *right), (left, right), true, SIZE_MAX,     \
           SIZE_MAX)

MEMORY(memcmp)
MEMORY(bcmp)
PREFIXES(strncmp)
PREFIXES(strncasecmp)
STRINGS(int, strcmp)
STRINGS(int, strcasecmp)
STRINGS(char *, strstr)
STRINGS(char *, strcasestr)
STAND_IN(void *, memmem, (const void *left, size_t left_size, const void *right, size_t right_size),
         (left, left_size, right, right_size), false, left_size, right_size)
