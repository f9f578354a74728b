// Moves execution between original assembly and its translation.
#include "x86_64/translated.h"
#include "core/check.h"
#include "core/table.h"
#include "x86_64/context.h"
#include "x86_64/translation.h"

extern const char __cup_assist[], __cup_refusal[], __cup_dispatch[];

void __cup_begin_translations(void) {
  STATE->assist = (uint64_t)__cup_assist;
  STATE->dispatch = (uint64_t)__cup_dispatch;
}

static int read_directly(const void *source, uint64_t address, void *buffer, size_t size) {
  (void)source;
  for (size_t i = 0; i < size; i++) ((char *)buffer)[i] = ((const char *)address)[i];
  return 1;
}

uint64_t __cup_original_address(uint64_t pc) { return original_address(read_directly, NULL, pc); }

// Returns where the code at `address` goes on in a translation, or else `address`.
static inline __attribute__((always_inline)) uint64_t entry_for(uint64_t address) {
  for (const struct translation_link *link = (void *)STATE->translations; link;
       link = (void *)link->next) {
    const struct translation *header = (void *)link->translation;
    const struct origin *origins = (void *)(link->translation + header->code_end);
    const struct translation_entry *entry = (void *)(origins + header->origin_count);
    int64_t offset = address - link->translation;
    for (size_t count = header->entry_count; count > 1; count -= count / 2)
      entry += entry[count / 2].original <= offset ? count / 2 : 0;
    if (header->entry_count && entry->original == offset) return link->translation + entry->copy;
  }
  return address;
}

// A JIT compiler's code lies in an object, so the target may be enriched.
RESUMABLE void __cup_find_target(uint64_t *return_address) {
  return_address[0] = entry_for(stripped(return_address[1]));
}

int __cup_enter_translation(ucontext_t *context) {
  uint64_t pc = saved_register(context, PROGRAM_COUNTER), entry = entry_for(pc);
  context->uc_mcontext.gregs[REG_RIP] = entry;
  return entry != pc;
}

// The stack pointer must stand at the frame, if there is one.
static void undo(ucontext_t *context, uint64_t translation, const struct origin *origin) {
  greg_t *registers = context->uc_mcontext.gregs;
  const struct borrowing_frame *frame = (void *)registers[REG_RSP];
  for (int i = 0; i < GENERAL_REGISTERS; i++)
    if (origin->borrowed >> i & 1) registers[context_index(i)] = frame->registers[i];
  if (origin->borrowed) registers[REG_RSP] += sizeof *frame;
  registers[REG_RIP] = translation + origin->retry;
}

void __cup_leave_translation(ucontext_t *context) {
  struct origin origin;
  uint64_t pc = saved_register(context, PROGRAM_COUNTER);
  uint64_t translation = find_origin(read_directly, NULL, pc, &origin);
  if (translation && origin.is_exact) undo(context, translation, &origin);
}

int __cup_take_refusal(ucontext_t *context, struct violation *violation) {
  if (saved_register(context, PROGRAM_COUNTER) != (uint64_t)__cup_refusal) return 0;
  const uint64_t *return_address = (void *)saved_register(context, STACK_POINTER);
  const struct assist_request *request = (void *)(return_address + 1);
  *violation = (struct violation){.pointer = request->pointer,
                                  .root = request->pointer,
                                  .size = request->size,
                                  .reason = request->writes ? CUP_WRITE : CUP_READ};
  struct origin origin;
  uint64_t translation = find_origin(read_directly, NULL, *return_address, &origin);
  // A module's code may run before its constructor, and is then not on the list.
  if (!translation) return 1;
  context->uc_mcontext.gregs[REG_RSP] = (greg_t)(request + 1);
  undo(context, translation, &origin);
  return 1;
}

// Both routines call a function that keeps every register but %r11 and its argument. They give it
// the address of their return address, on a stack that is aligned and with the direction flag
// clear.
#define CALL_KEEPING_ALL(function)                                                                 \
  "  .cfi_startproc\n"                                                                             \
  "  pushq %rbp\n"                                                                                 \
  "  .cfi_def_cfa_offset 16\n"                                                                     \
  "  .cfi_offset %rbp, -16\n"                                                                      \
  "  movq %rsp, %rbp\n"                                                                            \
  "  .cfi_def_cfa_register %rbp\n"                                                                 \
  "  pushfq\n"                                                                                     \
  "  pushq %rdi\n"                                                                                 \
  "  pushq %r11\n"                                                                                 \
  "  andq $-16, %rsp\n"                                                                            \
  "  cld\n"                                                                                        \
  "  leaq 8(%rbp), %rdi\n"                                                                         \
  "  call " function "\n"                                                                          \
  "  leaq -24(%rbp), %rsp\n"                                                                       \
  "  popq %r11\n"                                                                                  \
  "  popq %rdi\n"

// For an indirect jump, translated code skips the red zone, pushes the target and calls the second.
__asm__(".text\n"
        ".type __cup_assist, @function\n"
        "__cup_assist:\n" CALL_KEEPING_ALL("__cup_answer_request") //
        "  cmpl $0, 20(%rbp)\n"                                    // the request's is_refused
        "  jne 1f\n"
        "  popfq\n"
        "  popq %rbp\n"
        "  ret $8\n"
        "1:popfq\n"
        "  popq %rbp\n"
        "__cup_refusal:\n"
        "  hlt\n"
        "  .cfi_endproc\n"
        ".size __cup_assist, . - __cup_assist\n"
        ".type __cup_dispatch, @function\n"
        "__cup_dispatch:\n" CALL_KEEPING_ALL("__cup_find_target") //
        "  popfq\n"
        "  popq %rbp\n"
        "  ret $8 + 128\n"
        "  .cfi_endproc\n"
        ".size __cup_dispatch, . - __cup_dispatch\n");
