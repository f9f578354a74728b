// The ELF notes of the second build. instrument/uninitialized/notes.ts writes and names the same.
#pragma once

#define BUILD_NOTE_NAME "CUPMSAN"

enum build_note {
  TRACKING_NOTE = 1, // the module was linked with -fsanitize=memory
  FOREIGN_CODE_NOTE, // it has code that is not instrumented; holds the name of that code's file
};

// Returns the name of a file whose code is in this process and is not instrumented, or null.
const char *__cup_find_foreign_code(void);
