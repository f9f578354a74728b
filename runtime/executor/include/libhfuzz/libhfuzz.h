/* The entry points of honggfuzz that a fuzzing build from cup-cc supports. */
#ifndef CUP_LIBHFUZZ_H
#define CUP_LIBHFUZZ_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Ends the last input, and gives the next. It stays valid until the next call. */
void HF_ITER(const uint8_t **data, size_t *size);

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#ifdef __cplusplus
}
#endif
#endif
