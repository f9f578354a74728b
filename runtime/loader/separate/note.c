// This is linked into every shared library, last. Its note tells the dynamic linker that cup-cc
// built the library, and where the sections of enum module_section are.
#include "loader/loader.h"

#if CUP_TRACKS_UNINITIALIZED
#include "uninitialized/notes.h"
__asm__(TRACKING_NOTE_TEXT);
#endif

#define TEXT(value) #value
#define EXPANDED(macro) TEXT(macro)

// An empty section makes sure that the two symbols exist.
#define BOUNDS(name, flags, alignment)                                                             \
  ".pushsection " #name ",\"" flags "R\",@progbits\n.balign " #alignment "\n.popsection\n"         \
  ".hidden __start_" #name ", __stop_" #name "\n"                                                  \
  ".long __start_" #name " - ., __stop_" #name " - .\n"

// The counters fill whole pages, so that the executor can put shared memory in their place.
// clang-format off
__asm__(".pushsection .note.cup,\"a\",@note\n"
        ".balign 4\n"
        ".long 4, 2f - 1f, 1\n"
        ".asciz \"" MODULE_NOTE_NAME "\"\n"
        "1: .long " EXPANDED(MODULE_VERSION) "\n"
        ".weak __cup_binding\n.hidden __cup_binding\n.long __cup_binding\n"
        BOUNDS(cup_objects, "aw", 8)
        BOUNDS(cup_references, "aw", 8)
        BOUNDS(cup_thread_locals, "aw", 8)
        BOUNDS(__sancov_cntrs, "aw", 4096)
        BOUNDS(__sancov_pcs, "aw", 8)
        BOUNDS(__cup_literals, "a", 1)
        "2: .popsection\n");
// clang-format on

// C++ destructors are registered under this name, which crtbeginS.o would otherwise define.
__attribute__((weak, visibility("hidden"))) void *__dso_handle = &__dso_handle;
