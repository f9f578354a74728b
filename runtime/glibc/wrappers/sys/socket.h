/* musl's CMSG_NXTHDR compares signed with unsigned, which warns wherever it is expanded. */
#include_next <sys/socket.h>
/* Programs rely on glibc to bring this in. */
#include <sys/types.h>

#ifndef __CUP_SYS_SOCKET_H
#define __CUP_SYS_SOCKET_H

static __inline struct cmsghdr *__cup_next_cmsg(const struct msghdr *__message,
                                                const struct cmsghdr *__header) {
  return CMSG_NXTHDR(__message, __header);
}

#undef CMSG_NXTHDR
#define CMSG_NXTHDR(message, header) __cup_next_cmsg(message, header)
#endif
