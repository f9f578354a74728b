// A library that was built with coverage also runs in a program that has no executor. These stand
// in for it there, and are the list of the executor's symbols that libraries may use.
#include <stdint.h>
#include <string.h>
#include <strings.h>

#define WEAK __attribute__((weak))

WEAK uint8_t __cup_tracing;
WEAK uint64_t __cup_work;

// A function that does nothing leaves all registers alone, so it suits every calling convention.
#define IGNORED(name)                                                                              \
  WEAK void name(void) {}

IGNORED(__sanitizer_cov_8bit_counters_init)
IGNORED(__sanitizer_cov_pcs_init)
IGNORED(__sanitizer_cov_trace_cmp1)
IGNORED(__sanitizer_cov_trace_cmp2)
IGNORED(__sanitizer_cov_trace_cmp4)
IGNORED(__sanitizer_cov_trace_cmp8)
IGNORED(__sanitizer_cov_trace_const_cmp1)
IGNORED(__sanitizer_cov_trace_const_cmp2)
IGNORED(__sanitizer_cov_trace_const_cmp4)
IGNORED(__sanitizer_cov_trace_const_cmp8)
IGNORED(__sanitizer_cov_trace_switch)
IGNORED(__sanitizer_cov_trace_headroom)
IGNORED(__afl_coverage_on)
IGNORED(__afl_coverage_off)
IGNORED(__afl_coverage_discard)
IGNORED(__afl_coverage_skip)

WEAK size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size) {
  (void)data, (void)max_size;
  return size;
}

#define FORWARD(result, name, parameters, arguments)                                               \
  WEAK result __cup_traced_##name parameters { __attribute__((musttail)) return name arguments; }

FORWARD(int, memcmp, (const void *a, const void *b, size_t size), (a, b, size))
FORWARD(int, bcmp, (const void *a, const void *b, size_t size), (a, b, size))
FORWARD(int, strncmp, (const char *a, const char *b, size_t size), (a, b, size))
FORWARD(int, strncasecmp, (const char *a, const char *b, size_t size), (a, b, size))
FORWARD(int, strcmp, (const char *a, const char *b), (a, b))
FORWARD(int, strcasecmp, (const char *a, const char *b), (a, b))
FORWARD(char *, strstr, (const char *a, const char *b), (a, b))
FORWARD(char *, strcasestr, (const char *a, const char *b), (a, b))
FORWARD(void *, memmem, (const void *a, size_t size, const void *b, size_t length),
        (a, size, b, length))
