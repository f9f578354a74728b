#include "loader/loader.h"
#include "core/globals.h"
#include "core/strings.h"
#include "core/table.h"
#include "kernel/view.h"
#include "x86_64/modules.h"
#include <errno.h>
#include <unistd.h>

// A place that is taken is tried again this much lower.
#define PLACEMENT_STEP (64UL << 10)

void *__libc_calloc(size_t count, size_t size);
void __libc_free(void *pointer);

// This precedes each block. The list keeps the enriched pointers where the leak search finds them.
struct block {
  void *next, *previous;
  uint64_t self, size;
};

static void *blocks;
static int has_breakpoints;

static struct block *block_of(void *pointer) { return (struct block *)stripped((uint64_t)pointer); }

// The dynamic linker calls these three while it holds its lock.
void *__cup_loader_calloc(size_t count, size_t size) {
  if (__builtin_mul_overflow(count, size, &size) || size > CUP_BIASED_SIZE_LIMIT) return NULL;
  void *pointer = __libc_calloc(1, sizeof(struct block) + size);
  if (!pointer) return NULL;
  *block_of(pointer) = (struct block){blocks, NULL, (uint64_t)pointer, size};
  if (blocks) block_of(blocks)->previous = pointer;
  blocks = pointer;
  return block_of(pointer) + 1;
}

void __cup_loader_free(void *contents) {
  if (!contents) return;
  struct block *block = (struct block *)contents - 1;
  *(block->previous ? &block_of(block->previous)->next : &blocks) = block->next;
  if (block->next) block_of(block->next)->previous = block->previous;
  __libc_free((void *)block->self);
}

void *__cup_loader_realloc(void *contents, size_t size) {
  char *copy = __cup_loader_calloc(1, size);
  if (!copy || !contents) return copy;
  size_t former = ((struct block *)contents)[-1].size;
  __builtin_memcpy(copy, contents, former < size ? former : size);
  __cup_loader_free(contents);
  return copy;
}

uint64_t __cup_reserve_for_module(uint64_t wanted, size_t size) {
  for (; wanted > __cup_program.record.end && wanted < CUP_STATE_ADDRESS;
       wanted -= PLACEMENT_STEP) {
    long address = RAW(SYS_mmap, wanted, size, PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1);
    if (address != -EEXIST) return (uint64_t)address == wanted ? wanted : 0;
  }
  return 0;
}

void *__cup_loader_mmap(void *address, size_t size, int protection, int flags, int file,
                        long offset) {
  long result = RAW(SYS_mmap, address, size, protection, flags, file, offset);
  if (failed(result)) return errno = -result, MAP_FAILED;
  return (void *)result;
}

void __cup_loader_munmap(void *address, size_t size) { RAW(SYS_munmap, address, size); }

void __cup_add_module(struct module *module) {
  static struct module *last = &__cup_program;
  module->number = last->number + 1;
  __atomic_store_n(&last->record.next, (uint64_t)module, __ATOMIC_RELEASE);
  last = module;
  STATE->modules = __cup_program.record.next;
}

void __cup_start_modules(struct module *first) {
  extern char **__environ;
  if (!first->number) has_breakpoints = !!setting(__environ, "CUP_BREAKPOINTS=");
  __cup_enrich_globals(first);
  FOR_EACH_MODULE_FROM(module, first) {
    if (!module->number) continue;
    __cup_protect_relocated_constants(module);
    if (__cup_on_module) __cup_on_module(module);
    if (has_breakpoints && module->is_at_kept_address)
      announce_module(module->record.begin, module->record.end);
    __atomic_store_n(&__cup_ready_modules, module->number + 1, __ATOMIC_RELEASE);
  }
}

void *__cup_enriched_symbol(void *address, int is_thread_local) {
  uint64_t plain = (uint64_t)address;
  return (void *)(is_thread_local ? __cup_enriched_thread_local(plain)
                                  : __cup_enriched_global(plain));
}

const char *__cup_view_root(void) { return __cup_view.root; }

int __cup_view_shows_machine(void) { return !*__cup_view.source; }

int __cup_is_view_file(const char *path) {
  path = stripped_text(path);
  if (!__cup_view.root_length || (*path == '/' && !__cup_is_in_view(path))) return 0;
  return !failed(RAW(SYS_access, path, R_OK));
}
