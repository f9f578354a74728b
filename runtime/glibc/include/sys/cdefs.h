/* The macros that programs take from glibc's <sys/cdefs.h>, which musl lacks. gnulib brings its own
   copy unless it sees __glibc_likely or __attribute_nonnull__, so those two must stay undefined. */
#ifndef CUP_SYS_CDEFS_H
#define CUP_SYS_CDEFS_H
#include <features.h>

#ifdef __cplusplus
#define __BEGIN_DECLS extern "C" {
#define __END_DECLS }
#else
#define __BEGIN_DECLS
#define __END_DECLS
#endif

/* musl declares its functions without these, and a program's own declarations must agree. */
#define __THROW
#define __THROWNL
#define __NTH(function) function
#define __NTHNL(function) function

#define __P(parameters) parameters
#define __PMT(parameters) parameters
#define __CONCAT(left, right) left##right
#define __STRING(text) #text
#define __ptr_t void *
#define __flexarr []

#define __always_inline __inline __attribute__((__always_inline__))
#define __nonnull(positions) __attribute__((__nonnull__ positions))
#define __wur
#define __attribute_const__ __attribute__((__const__))
#define __attribute_deprecated__ __attribute__((__deprecated__))
#define __attribute_malloc__ __attribute__((__malloc__))
#define __attribute_noinline__ __attribute__((__noinline__))
#define __attribute_pure__ __attribute__((__pure__))
#define __attribute_used__ __attribute__((__used__))
#define __attribute_warn_unused_result__ __attribute__((__warn_unused_result__))

#ifndef __GNUC_PREREQ
#define __GNUC_PREREQ(major, minor)                                                                \
  (__GNUC__ > (major) || (__GNUC__ == (major) && __GNUC_MINOR__ >= (minor)))
#endif

#endif
