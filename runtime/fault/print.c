#include "core/table.h"
#include "fault/ending.h"
#include "fault/report.h"
#include "hooks.h"

#define PRINTED_FRAMES 24

struct text {
  char bytes[1024];
  size_t length;
};

static void add(struct text *text, const char *string) {
  for (; *string && text->length < sizeof text->bytes; string++)
    text->bytes[text->length++] = (unsigned char)*string < ' ' && *string != '\n' ? '?' : *string;
}

static void add_digits(struct text *text, uint64_t value, unsigned base) {
  if (value >= base) add_digits(text, value / base, base);
  add(text, (char[]){"0123456789abcdef"[value % base], 0});
}

static void add_number(struct text *text, const char *before, uint64_t value, const char *after) {
  add(text, before);
  add_digits(text, value, 10);
  add(text, after);
}

static void add_address(struct text *text, const char *before, uint64_t value) {
  add(text, before);
  add(text, "0x");
  add_digits(text, value, 16);
}

static void add_offset(struct text *text, const char *before, int64_t offset) {
  add(text, before);
  add_number(text, offset < 0 ? "-" : "", offset < 0 ? -(uint64_t)offset : (uint64_t)offset, "");
}

static void add_action(struct text *text, const struct violation *violation) {
  static const char *const deallocators[] = {"free", "delete", "delete[]"};
  switch (violation->reason) {
  case CUP_FREE:
    return add(text, "free");
  case CUP_MISMATCH:
    return add(text, deallocators[violation->detail]);
  case CUP_LEAK:
    return add(text, "no pointer is left");
  default:;
    int write = violation->reason == CUP_WRITE || violation->reason == CUP_FIELD_WRITE;
    add_number(text, write ? "write of " : "read of ", violation->size,
               violation->size == 1 ? " byte" : " bytes");
  }
}

static void add_object(struct text *text, const struct cup_entry *object) {
  static const char *const regions[] = {"", "heap", "stack", "global", "mmap"};
  static const char *const allocators[] = {" from malloc", " from new", " from new[]"};
  add_number(text, "a ", cup_size(object), "-byte ");
  add(text, regions[object->region]);
  add(text, " object");
  const char *name = (const char *)(uint64_t)object->origin;
  if (object->region == CUP_HEAP && object->size_class) add(text, allocators[object->allocator]);
  if ((object->region == CUP_STACK || object->region == CUP_GLOBAL) && name && *name &&
      *name != '@') {
    add(text, " '");
    // What follows the @ is the function or file that declares it.
    for (; *name && *name != '@'; name++) add(text, (char[]){*name, 0});
    add(text, "'");
  }
  add_number(text, " (capability ", cup_id(object->start), ")");
}

static void add_violation(struct text *text, const struct violation *violation,
                          const struct cup_entry *object) {
  if (violation->reason == CUP_CONTAINER) return add(text, (const char *)violation->detail);
  if (violation->reason == CUP_EXIT)
    return add_number(text, "the harness exited with status ", violation->detail, "");
  if (violation->reason == CUP_INPUT_WRITE)
    return add_number(text, "the harness changed byte ", violation->detail, " of its input");
  if (violation->reason == CUP_OUT_OF_MEMORY)
    return add_number(text, "a request for ", violation->size, " bytes passed the memory limit");
  add_action(text, violation);
  if (!object) {
    add_address(text, " at ", violation->pointer);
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
  if (violation->reason == CUP_FIELD_READ || violation->reason == CUP_FIELD_WRITE) {
    add_number(text, ", outside its ", violation->detail_size, "-byte field");
    add_offset(text, " at offset ", violation->detail - object->start);
  }
  if (object->region == CUP_HEAP || object->region == CUP_MMAP)
    add_address(text, "\ncup: allocated by the call before ", object->origin);
}

void __cup_print_report(struct verdict verdict, const struct violation *violation,
                        const siginfo_t *info, const ucontext_t *context) {
  struct text text;
  text.length = 0;
  add(&text, "cup: ");
  add(&text, verdict.kind);
  add(&text, ": ");
  if (violation) {
    add_violation(&text, violation, verdict.object);
  } else if (STATE->abort_message) {
    add(&text, (const char *)STATE->abort_message);
  } else {
    add_number(&text, "signal ", info->si_signo, "");
    if (info->si_code > 0 && info->si_code != SI_KERNEL)
      add_address(&text, " at ", (uint64_t)info->si_addr);
  }
  uint64_t frames[PRINTED_FRAMES];
  size_t count = __cup_fault_frames(context, frames, PRINTED_FRAMES);
  add(&text, "\ncup: stack, for llvm-symbolizer or `cup-fuzz run`:");
  // A return address belongs to the line after the call.
  for (size_t i = 0; i < count; i++) add_address(&text, " ", frames[i] - (i > 0));
  add(&text, "\n");
  __cup_write_report(text.bytes, text.length);
}
