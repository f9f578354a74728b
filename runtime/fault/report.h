// The report that a program prints when it dies. driver/triage draws the same conclusions from a
// log.
#pragma once
#include "layout.h"
#include <signal.h>
#include <ucontext.h>

struct violation {
  uint64_t pointer, root, size;
  enum cup_reason reason;
  uint64_t detail, detail_size;
};

struct verdict {
  const char *kind;
  const struct cup_entry *object; // null if there is none, or its slot has been reused
};

struct verdict __cup_classify_violation(const struct violation *violation);
const char *__cup_classify_signal(const siginfo_t *info, const ucontext_t *context);

// `violation` is null for a signal that involves no enriched pointer.
void __cup_print_report(struct verdict verdict, const struct violation *violation,
                        const siginfo_t *info, const ucontext_t *context);

// The fault that is being reported, for the program's callbacks to ask about. Zero until then.
extern struct current_report {
  const char *kind;
  struct violation violation;
  const ucontext_t *context;
} __cup_report;

extern const char *__cup_log_path;
