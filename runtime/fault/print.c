// The report of a fault: one line that says what happened, and then the stacks. Every line starts
// with "cup: ", by which the driver tells it from the program's own output.
#include "core/modules.h"
#include "core/options.h"
#include "core/strings.h"
#include "core/table.h"
#include "fault/ending.h"
#include "fault/frames.h"
#include "fault/report.h"
#include "fault/sections.h"
#include "fault/symbolize.h"
#include "heap/stacks.h"
#include "hooks.h"
#include "x86_64/context.h"
#include "x86_64/instructions.h"
#include "x86_64/translated.h"

#define PREFIX "cup: "
#define UNNAMED_FRAMES 24
#define SCANNED_WORDS 64

// A message from the C++ libraries may have several lines.
static void add_message(struct text *text, const char *message) {
  add_until(text, message, '\n');
  for (; *message; message++) {
    if (message[0] != '\n' || !message[1]) continue;
    end_line(text);
    add(text, PREFIX);
    add_until(text, message + 1, '\n');
  }
}

// Returns the "name@scope" of a variable, or an empty string.
static const char *label_of(const struct cup_entry *object) {
  int is_variable = object->region == CUP_STACK || object->region == CUP_GLOBAL;
  return is_variable && object->origin ? (const char *)(uint64_t)object->origin : "";
}

static void add_offset(struct text *text, const char *before, int64_t offset) {
  add(text, before);
  add_number(text, offset < 0 ? "-" : "", offset < 0 ? -(uint64_t)offset : (uint64_t)offset, "");
}

static void add_alignment(struct text *text, unsigned allocator) {
  if (cup_alignment_of(allocator))
    add_number(text, " aligned to ", cup_alignment_of(allocator), "");
}

static void add_action(struct text *text, const struct violation *violation) {
  static const char *const deallocators[] = {"free", "delete", "delete[]"};
  switch (violation->reason) {
  case CUP_FREE:
    return add(text, "free");
  case CUP_MISMATCH:
    return add(text, deallocators[cup_form_of(violation->detail)]);
  case CUP_TYPE_MISMATCH:
    add(text, deallocators[cup_form_of(violation->detail)]);
    if (violation->size) add_number(text, " of ", violation->size, " bytes");
    return add_alignment(text, violation->detail);
  case CUP_LEAK:
    return add(text, "no pointer is left");
  default:;
    enum cup_reason reason = violation->reason;
    int write = reason == CUP_WRITE || reason == CUP_FIELD_WRITE || reason == CUP_OVERLAP;
    add_offset(text, write ? "write of " : "read of ", violation->size);
    add(text, violation->size == 1 ? " byte" : " bytes");
  }
}

static void add_object(struct text *text, const struct cup_entry *object) {
  static const char *const regions[] = {"", "heap", "stack", "global", "mmap"};
  static const char *const allocators[] = {" from malloc", " from new", " from new[]",
                                           " from new[]"};
  add_number(text, "a ", cup_size(object), "-byte ");
  add(text, regions[object->region]);
  add(text, " object");
  const char *name = label_of(object);
  if (object->region == CUP_HEAP && object->size_class) {
    add(text, allocators[cup_form_of(object->allocator)]);
    add_alignment(text, object->allocator);
  }
  if (*name && *name != '@') {
    add(text, " '");
    add_until(text, name, '@');
    add(text, "'");
  }
  add_number(text, " (capability ", cup_id(object->start), ")");
}

static void add_request(struct text *text, const struct violation *violation) {
  enum cup_request request = violation->detail_size;
  add(text, "a request for ");
  if (request == CUP_CALLOC_OVERFLOW || request == CUP_REALLOCARRAY_OVERFLOW)
    add_number(text, "", violation->detail, " times ");
  add_number(text, "", violation->size, " bytes");
  if (request >= CUP_BAD_MEMALIGN) add_number(text, " aligned to ", violation->detail, "");
}

static void add_use(struct text *text, const struct cup_use *use) {
  static const char *const sources[] = {"", " from the heap", " from the variable '",
                                        " that the program poisoned"};
  if (use->kind == CUP_USE_IN_CODE) add(text, "a branch, an address or a size");
  if (use->kind >= CUP_USE_IN_BUFFER) add_number(text, "byte ", use->offset, " of the buffer in ");
  if (use->kind == CUP_USE_IN_ASSERTION) add(text, "__msan_check_mem_is_initialized");
  if (use->kind == CUP_USE_AS_ARGUMENT || use->kind == CUP_USE_IN_BUFFER) {
    add_number(text, "argument ", use->argument + 1, "");
    add_number(text, " of system call ", use->call, "");
  }
  add(text, " depends on unwritten bytes");
  add(text, sources[use->origin.kind]);
  if (use->origin.kind != CUP_VARIABLE_ORIGIN) return;
  add_until(text, (const char *)(uint64_t)use->origin.name, '@');
  add(text, "'");
}

static void add_violation(struct text *text, const struct violation *violation,
                          const struct cup_entry *object) {
  if (violation->reason == CUP_CONTAINER) return add_message(text, (const char *)violation->detail);
  if (violation->reason == CUP_EXIT)
    return add_number(text, "the harness exited with status ", violation->detail, "");
  if (violation->reason == CUP_INPUT_WRITE)
    return add_number(text, "the harness changed byte ", violation->detail, " of its input");
  if (violation->reason == CUP_OUT_OF_MEMORY)
    return add_number(text, "a request for ", violation->size, " bytes passed the memory limit");
  if (violation->reason == CUP_BAD_REQUEST) return add_request(text, violation);
  if (violation->reason == CUP_UNINITIALIZED)
    return add_use(text, (const struct cup_use *)violation->detail);
  add_action(text, violation);
  if (!object) {
    add_address(text, " at ", violation->pointer);
    if (violation->reason == CUP_OVERLAP) add_address(text, ", copied from ", violation->detail);
    if (cup_entry_of(violation->root)->start)
      add_number(text, " (capability ", cup_id(violation->root),
                 "); run with CUP_HISTORY=1 for the offset and the object's size");
    return;
  }
  if (violation->reason == CUP_LEAK) {
    add(text, " to ");
  } else {
    add_offset(text, " at offset ", violation->pointer - object->start);
    add(text, " of ");
  }
  add_object(text, object);
  if (violation->reason == CUP_OVERLAP)
    add_offset(text, ", copied from offset ", violation->detail - object->start);
  if (violation->reason == CUP_FIELD_READ || violation->reason == CUP_FIELD_WRITE) {
    add_number(text, ", outside its ", violation->detail_size, "-byte field");
    add_offset(text, " at offset ", violation->detail - object->start);
  }
}

static void add_headline(struct text *text, struct verdict verdict,
                         const struct violation *violation, const siginfo_t *info) {
  add(text, PREFIX);
  add(text, verdict.kind);
  add(text, ": ");
  if (violation) {
    add_violation(text, violation, verdict.object);
  } else if (STATE->abort_message) {
    add_message(text, (const char *)STATE->abort_message);
  } else {
    add_number(text, "signal ", info->si_signo, "");
    if (info->si_code > 0 && info->si_code != SI_KERNEL)
      add_address(text, " at ", (uint64_t)info->si_addr);
  }
  end_line(text);
}

static void add_line(struct text *text, const char *line) {
  add(text, PREFIX);
  add(text, line);
  end_line(text);
}

static void add_unnamed_stack(struct text *text, const ucontext_t *context) {
  uint64_t frames[UNNAMED_FRAMES];
  size_t count = __cup_fault_frames(context, frames, UNNAMED_FRAMES);
  add(text, PREFIX "stack, for llvm-symbolizer or `cup-fuzz run`:");
  // A return address belongs to the line after the call.
  for (size_t i = 0; i < count; i++) add_address(text, " ", frames[i] - (i > 0));
  end_line(text);
}

// Whether the word at `slot` is the return address of a direct call of `function`.
static int returns_from(const uint64_t *slot, uint64_t function) {
  if (!__cup_is_readable((uint64_t)slot)) return 0;
  const struct direct_call *call = (const struct direct_call *)*slot - 1;
  return __cup_is_readable((uint64_t)call) && __cup_is_readable(*slot - 1) &&
         is_direct_call(call) && call_target(call, *slot) == function;
}

// Assembly seldom has a frame, and so hides its caller from the chain. Returns 0 if none is hidden.
static uint64_t hidden_caller(uint64_t pc, const uint64_t *top, const uint64_t *frame) {
  struct module *module = __cup_module_at(pc);
  if (!STATE->translations || !module || top == frame || ((uint64_t)top | (uint64_t)frame) % 8)
    return 0;
  struct sections sections;
  __cup_find_sections(module, &sections);
  uint64_t function = module->base + __cup_symbol_at(&sections, pc - module->base).address;
  if (returns_from(frame + 1, function)) return 0;
  for (const uint64_t *slot = top; slot < top + SCANNED_WORDS && slot != frame; slot++)
    if (returns_from(slot, function)) return *slot;
  return 0;
}

static void add_fault_stack(struct symbolizer *symbolizer, const ucontext_t *context) {
  uint64_t pc = __cup_original_address(saved_register(context, PROGRAM_COUNTER)),
           top = saved_register(context, STACK_POINTER), frames[PRINTED_FRAMES] = {pc + 1};
  size_t count = 1;
  // After a call through a bad pointer, the return address is not yet in any frame.
  if (!__cup_module_at(pc) && top % 8 == 0 && __cup_is_readable(top) &&
      __cup_module_at(*(const uint64_t *)top))
    frames[count++] = *(const uint64_t *)top;
  uint64_t frame = saved_register(context, FRAME_POINTER);
  if ((frames[count] = hidden_caller(pc, (void *)top, (void *)frame))) count++;
  count += __cup_walk_through_signals(frame, frames + count, PRINTED_FRAMES - count);
  __cup_add_stack(symbolizer, PREFIX, frames, count);
}

// What is known of the object. It is copied at once, because other threads still run.
struct provenance {
  struct heap_stack stacks[2]; // by enum heap_event
  const char *label;
};

static void find_provenance(struct provenance *provenance, const struct cup_entry *object,
                            uint64_t root) {
  const struct cup_entry *slot = object ? object : cup_entry_of(root);
  *provenance = (struct provenance){.label = object ? label_of(object) : ""};
  if (object ? slot->region != CUP_HEAP && slot->region != CUP_MMAP : !slot->start) return;
  __cup_heap_stack(root, object, ALLOCATED, &provenance->stacks[ALLOCATED]);
  __cup_heap_stack(root, object, FREED, &provenance->stacks[FREED]);
}

static void add_provenance(struct symbolizer *symbolizer, const struct provenance *provenance) {
  struct text *text = &symbolizer->text;
  int is_partial = 0;
  for (int event = FREED; event >= ALLOCATED; event--) {
    const struct heap_stack *stack = &provenance->stacks[event];
    if (!stack->count) continue;
    add_line(text, event == FREED ? "freed here:" : "allocated here:");
    __cup_add_stack(symbolizer, PREFIX, stack->return_addresses, stack->count);
    is_partial |= !stack->is_whole;
  }
  if (is_partial && !STATE->history) add_line(text, "run with CUP_HISTORY=1 for whole stacks");
  // What follows the @ is the function or the file that declares the variable.
  const char *scope = provenance->label;
  while (*scope && *scope++ != '@') {
  }
  if (!*scope) return;
  add(text, PREFIX "declared in ");
  add(text, scope);
  end_line(text);
}

static void add_origin(struct symbolizer *symbolizer, const struct cup_origin *origin) {
  static const char *const titles[] = {"", "allocated here:", "declared here:", "poisoned here:"};
  uint64_t frames[CUP_HISTORY_FRAMES];
  size_t count = 0;
  for (; count < CUP_HISTORY_FRAMES && origin->frames[count]; count++)
    frames[count] = origin->frames[count];
  if (!count) return;
  add_line(&symbolizer->text, titles[origin->kind]);
  __cup_add_stack(symbolizer, PREFIX, frames, count);
}

void __cup_print_report(struct verdict verdict, const struct violation *violation,
                        const siginfo_t *info, const ucontext_t *context) {
  char bytes[2048];
  struct text start = {bytes, 0, sizeof bytes};
  add_headline(&start, verdict, violation, info);
  // The driver names the frames itself, and only once for each bug.
  struct symbolizer *symbolizer =
      __cup_options.symbolize && !__cup_options.under_driver ? __cup_open_symbolizer() : NULL;
  if (!symbolizer) {
    add_unnamed_stack(&start, context);
    return __cup_write_report(start.bytes, start.length);
  }
  struct provenance provenance;
  find_provenance(&provenance, verdict.object, violation ? violation->root : 0);
  // This goes first, in case a sandbox kills the process when it opens its own file.
  __cup_write_report(start.bytes, start.length);
  // Where a leak was noticed says nothing about it.
  if (!violation || violation->reason != CUP_LEAK) add_fault_stack(symbolizer, context);
  add_provenance(symbolizer, &provenance);
  if (violation && violation->reason == CUP_UNINITIALIZED)
    add_origin(symbolizer, &((const struct cup_use *)violation->detail)->origin);
  __cup_demangle_text(&symbolizer->text);
  __cup_continue_report(symbolizer->text.bytes, symbolizer->text.length);
  __cup_close_symbolizer(symbolizer);
}
