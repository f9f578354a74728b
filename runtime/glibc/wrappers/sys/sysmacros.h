/* musl's makedev expands to `long long` constants, which strict C89 builds refuse. */
#include_next <sys/sysmacros.h>

#ifndef __CUP_SYS_SYSMACROS_H
#define __CUP_SYS_SYSMACROS_H

static __inline unsigned long __cup_makedev(unsigned __major, unsigned __minor) {
  return makedev(__major, __minor);
}

#undef makedev
#define makedev(major, minor) __cup_makedev(major, minor)
#endif
