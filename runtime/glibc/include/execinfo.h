/* The calling thread's stack, as return addresses and as text. */
#ifndef _EXECINFO_H
#define _EXECINFO_H 1

#ifdef __cplusplus
extern "C" {
#endif

/* Stores at most the given number of return addresses, innermost first, and returns how many. */
int backtrace(void **, int);

/* Returns a line for each address. Pass the vector to free, and not its strings. */
char **backtrace_symbols(void *const *, int);

/* Writes the same lines to a file descriptor. A signal handler may call this. */
void backtrace_symbols_fd(void *const *, int, int);

#ifdef __cplusplus
}
#endif

#endif
