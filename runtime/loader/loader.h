// What the runtime does for the dynamic linker, which is in musl/loader and goes through the pass.
// Only dynamic programs link this folder. docs/shared-libraries.md describes the whole.
#pragma once
#include "core/modules.h"

// Every library has a note of this name. It holds the version, its enum binding, and then the start
// and the end of each enum module_section as 32-bit distances from the word that holds them.
#define MODULE_NOTE_NAME "CUP"
// This changes whenever the code that the pass emits stops working with an earlier runtime.
#define MODULE_VERSION 1

// Which of a library's own definitions it prefers to those of other modules, as
// -Bsymbolic-functions and -Bsymbolic ask. driver/toolchain/dynamic.ts gives the number to the
// linker.
enum binding { BINDS_NOTHING, BINDS_FUNCTIONS, BINDS_ALL };

// The linker's own memory has plain pointers, because debuggers and %fs lead into it. The leak
// search takes it for a root, since it holds thread-locals.
void *__cup_loader_calloc(size_t count, size_t size);
void *__cup_loader_realloc(void *block, size_t size);
void __cup_loader_free(void *block);

// Reserves `size` bytes at `wanted`, or else as little below it as possible. Returns 0 on failure.
uint64_t __cup_reserve_for_module(uint64_t wanted, size_t size);

// These map a library without a capability, and without making its code a root of the leak search.
void *__cup_loader_mmap(void *address, size_t size, int protection, int flags, int file,
                        long offset);
void __cup_loader_munmap(void *address, size_t size);

// A group of relocated libraries is added one by one, and then started from its first.
void __cup_add_module(struct module *module);
void __cup_start_modules(struct module *first);

// The pointer that the program has for a variable that dlsym found.
void *__cup_enriched_symbol(void *address, int is_thread_local);

// The folder of the view (kernel/view.h), or an empty string.
const char *__cup_view_root(void);
// Whether the view's paths are also the machine's, as they are everywhere but on a worker.
int __cup_view_shows_machine(void);
// Whether a file is really in the view, and not an original that is shown there.
int __cup_is_view_file(const char *path);
