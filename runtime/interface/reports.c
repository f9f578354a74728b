// The functions of <sanitizer/common_interface_defs.h> and <sanitizer/asan_interface.h> that direct
// a report, or have it passed to the program.
#include "core/strings.h"
#include "fault/ending.h"

#pragma clang attribute push(__attribute__((weak)), apply_to = function)

void __sanitizer_set_report_path(const char *path) { __cup_set_report_path(stripped_text(path)); }
void __sanitizer_set_report_fd(void *file) { __cup_set_report_fd((intptr_t)file); }
const char *__sanitizer_get_report_path(void) { return __cup_report_path(); }

void __sanitizer_set_death_callback(void (*callback)(void)) { __cup_death_callback = callback; }
void __asan_set_death_callback(void (*callback)(void)) { __cup_death_callback = callback; }

void __asan_set_error_report_callback(void (*callback)(const char *)) {
  __cup_report_callback = callback;
}

#pragma clang attribute pop
