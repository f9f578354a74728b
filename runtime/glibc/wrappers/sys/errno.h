/* musl warns about this name for the header, and glibc does not. */
#include <errno.h>
