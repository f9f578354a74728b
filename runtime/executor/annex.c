#include "annex.h"
#include "executor.h"
#include <sys/stat.h>

_Static_assert(sizeof(struct cup_shared) <= CUP_ANNEX_OFFSET, "the annex follows the rest");

struct cup_annex *__cup_annex;

// As with the rest of the shared memory, the target gets no capability for the mapping.
void __cup_map_annex(void) {
  struct stat status;
  if (fstat(CUP_SHARED_FD, &status) ||
      (size_t)status.st_size < CUP_ANNEX_OFFSET + sizeof *__cup_annex)
    return;
  long address = RAW(SYS_mmap, 0, sizeof *__cup_annex, PROT_READ | PROT_WRITE, MAP_SHARED,
                     CUP_SHARED_FD, CUP_ANNEX_OFFSET);
  if (address < 0) __cup_give_up("cannot map the memory shared with the driver");
  __cup_annex = (struct cup_annex *)address;
}
