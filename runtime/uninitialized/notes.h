// The ELF notes of the second build. instrument/uninitialized/notes.ts writes and names the same.
#pragma once

#define BUILD_NOTE_NAME "CUPMSAN"

enum build_note {
  TRACKING_NOTE = 1, // the module was linked with -fsanitize=memory
  FOREIGN_CODE_NOTE, // it has code that is not instrumented; holds the name of that code's file
};

#define TRACKING_NOTE_TEXT                                                                         \
  ".pushsection .note.cup.build,\"a\",@note\n.balign 4\n"                                          \
  ".long 8, 0, 1\n.asciz \"" BUILD_NOTE_NAME "\"\n.popsection\n"
_Static_assert(sizeof BUILD_NOTE_NAME == 8 && TRACKING_NOTE == 1, "the text above has these");

// Returns the name of a file whose code is in this process and is not instrumented, or null.
const char *__cup_find_foreign_code(void);
