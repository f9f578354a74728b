// Where a report goes, which of the program's callbacks see it, and how the process then ends. The
// sanitizers' options and interface decide these, except under the driver.
#pragma once
#include "fault/report.h"
#include <stddef.h>

// This is set once a fatal error has been reported. A callback may still call exit.
extern int __cup_is_dying;

extern void (*__cup_death_callback)(void), (*__cup_report_callback)(const char *);

// `path` is "stderr", "stdout", or the start of a file's name, to which the process's ID is added.
void __cup_set_report_path(const char *path);
void __cup_set_report_fd(int file);
// Returns an empty string unless reports go to a named file.
const char *__cup_report_path(void);
// The first starts a report, and the second adds to it.
void __cup_write_report(const char *text, size_t length);
void __cup_continue_report(const char *text, size_t length);

// A report takes a while. This keeps another thread from ending the process meanwhile, with a
// status that would hide the error.
void __cup_wait_for_report(void);

// Prints the report, and runs the callbacks.
void __cup_report_fatal_error(struct verdict verdict, const struct violation *violation,
                              const siginfo_t *info, const ucontext_t *context);
// This returns if the process is to die by its signal.
void __cup_end_as_options_say(const struct violation *violation, int signal_number);

// Prints the report of a leak that does not end the process.
void __cup_print_leak(uint64_t pointer);
