// The recipe renames musl's two assembly functions that take a pointer.
#include "core/check.h"
#include "core/tracking.h"
#include <fenv.h>

int __plain_fegetenv(fenv_t *), __plain_fesetenv(const fenv_t *);

int fegetenv(fenv_t *environment) {
  mark_written(environment, sizeof *environment);
  return __plain_fegetenv(checked(environment, sizeof *environment, CUP_WRITE));
}

int fesetenv(const fenv_t *environment) {
  if (environment == FE_DFL_ENV) return __plain_fesetenv(environment);
  return __plain_fesetenv(checked(environment, sizeof *environment, CUP_READ));
}
