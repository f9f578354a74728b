// What programs do to learn about their own memory.
#include "scenario.h"
#include <elf.h>
#include <signal.h>
#include <sys/mman.h>

extern char **environ;

enum { PAGE = 4096, READ_WRITE = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

NOINLINE static int descends(char *outer, int depth) {
  char inner;
  return (uintptr_t)opaque(&inner) < (uintptr_t)outer && (!depth || descends(&inner, depth - 1));
}

OK(the_stack_grows_down) {
  char outer;
  EXPECT(descends(&outer, 1000));
}

OK(a_title_overwrites_the_arguments_and_the_environment) {
  extern char *program_invocation_name;
  char *title = program_invocation_name, *end = title + strlen(title) + 1;
  end += strlen(end) + 1;
  for (char **next = environ; *next; next++) {
    EXPECT(*next == end);
    end += strlen(*next) + 1;
  }
  memset(title, 0, end - title);
  EXPECT(snprintf(title, end - title, "%99s", "title") == 99 && environ[0] > title);
}

OK(the_auxiliary_vector_follows_the_environment) {
  char **next = environ;
  while (*next++) {
  }
  long page_size = 0;
  for (Elf64_auxv_t *pair = (void *)next; pair->a_type; pair++)
    if (pair->a_type == AT_PAGESZ) page_size = pair->a_un.a_val;
  EXPECT(page_size == PAGE);
}

static char *volatile faulted;

static void unprotect(int number, siginfo_t *info, void *context) {
  faulted = info->si_addr;
  mprotect((void *)((uintptr_t)faulted & -PAGE), PAGE, READ_WRITE);
}

OK(a_fault_has_the_programs_own_pointer) {
  static _Alignas(PAGE) char global[2 * PAGE];
  _Alignas(PAGE) char local[2 * PAGE];
  char *buffers[] = {aligned_alloc(PAGE, 2 * PAGE), global, local,
                     mmap(NULL, 2 * PAGE, READ_WRITE, ANONYMOUS, -1, 0)};
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = unprotect, .sa_flags = SA_SIGINFO}, NULL);
  for (int i = 0; i < 4; i++) {
    volatile char *buffer = opaque(buffers[i]);
    EXPECT(!mprotect(buffers[i] + PAGE, PAGE, PROT_READ));
    buffer[PAGE + i] = 1;
    EXPECT(faulted == buffer + PAGE + i);
  }
}

#define FAR ((char *)0x200000000000)

OK(hints_are_compared_with_results) {
  static char anchor[16];
  char *hints[] = {FAR, (char *)(((uintptr_t)anchor + (256 << 20)) & -PAGE)};
  char *first = mmap(hints[0], PAGE, READ_WRITE, ANONYMOUS, -1, 0);
  char *second = mmap(hints[1], PAGE, READ_WRITE, ANONYMOUS, -1, 0);
  EXPECT(first == hints[0] && (uintptr_t)first == (uintptr_t)FAR);
  first[PAGE - 1] = second[PAGE - 1] = 1;
  EXPECT(mmap(first + PAGE, PAGE, READ_WRITE, ANONYMOUS, -1, 0) == first + PAGE);
  opaque(first)[2 * PAGE - 1] = 1;
}

NOINLINE static char *place(char *address) {
  return mmap(address, PAGE, READ_WRITE, ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
}

OK(fixed_mappings_at_numbers_make_one_region) {
  char *first = place(FAR);
  EXPECT(first == FAR && place(FAR + PAGE) == FAR + PAGE);
  first[PAGE] = 1;
}

BUG(a_mapping_at_a_hint, "mmap-buffer-overflow: write of 1 byte at offset 4096 of a 4096-byte") {
  char *first = mmap(FAR, PAGE, READ_WRITE, ANONYMOUS, -1, 0);
  use(mmap(FAR + PAGE, PAGE, READ_WRITE, ANONYMOUS, -1, 0));
  first[opaque(PAGE)] = 1; // <-
}
