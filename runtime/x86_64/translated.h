// What the rest of the runtime asks about translated assembly; see translation.h.
#pragma once
#include "fault/report.h"

// Gives translated code its routines. The table must exist.
void __cup_begin_translations(void);

// Returns `pc` itself unless it lies in a translation.
uint64_t __cup_original_address(uint64_t pc);

// If the context stands at original code where a translation can take over, makes it go on there
// and returns 1.
int __cup_enter_translation(ucontext_t *context);

// If the context stands at a fault in a translation, gives it the registers that the original code
// would have had, and makes it run the unchanged instruction next.
void __cup_leave_translation(ucontext_t *context);

// If the fault is the assist's refusal of an access, leaves the translation, describes the access
// and returns 1.
int __cup_take_refusal(ucontext_t *context, struct violation *violation);
