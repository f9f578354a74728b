// getcontext, setcontext, swapcontext and makecontext, which musl declares and does not define.
// Each context that makecontext starts is a fiber (core/fibers.h).
#include "core/check.h"
#include "core/fibers.h"
#include "core/tracking.h"
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <ucontext.h>

#define WEAK __attribute__((weak))
#define REGISTER_ARGUMENTS 6
// This stands where the kernel would put the segment registers, and so tells our contexts from
// those that it gives to signal handlers.
#define SAVED_BY_US 0x7478657463707563

// Until a context from makecontext starts, these registers hold what it needs.
enum { FUNCTION = REG_R12, LINK = REG_R13, STACK_ARGUMENTS = REG_R14, STACK_SIZE = REG_R15 };

_Static_assert(offsetof(ucontext_t, uc_mcontext.gregs) == 40 && REG_RBP == 10 && REG_RIP == 16,
               "the assembly below knows these places");
_Static_assert(sizeof(struct stack_place) <= sizeof((mcontext_t *)0)->__reserved1,
               "the place is kept in the reserved words");

extern const char __cup_context_entry[];
_Noreturn void __cup_load_registers(const greg_t *registers, uint64_t stack_pointer);

static struct stack_place *place_of(const ucontext_t *context) {
  return (struct stack_place *)context->uc_mcontext.__reserved1;
}

static fpregset_t controls_of(const ucontext_t *context) {
  return (fpregset_t)context->__fpregs_mem;
}

// `pushed` has r15 to r12, rbx, rbp and the return address, as the entry points left them.
static ucontext_t *save(ucontext_t *pointer, const uint64_t *pushed) {
  static const uint8_t order[] = {REG_R15, REG_R14, REG_R13, REG_R12, REG_RBX, REG_RBP, REG_RIP};
  ucontext_t *context = checked(pointer, sizeof *pointer, CUP_WRITE);
  greg_t *registers = context->uc_mcontext.gregs;
  mark_written(&context->uc_sigmask, sizeof(uint64_t));
  for (size_t i = 0; i < NGREG; i++) registers[i] = 0;
  for (size_t i = 0; i < sizeof order; i++) registers[order[i]] = pushed[i];
  registers[REG_RSP] = (greg_t)(pushed + sizeof order);
  registers[REG_CSGSFS] = SAVED_BY_US;
  context->uc_mcontext.fpregs = controls_of(pointer);
  __asm__ volatile("fnstcw %0\nstmxcsr %1"
                   : "=m"(controls_of(context)->cwd), "=m"(controls_of(context)->mxcsr));
  __cup_save_place(place_of(context));
  return context;
}

static void check_stack(uint64_t memory, size_t size) {
  if (cup_is_enriched(memory) && size > __cup_extent_at(memory, memory))
    __cup_violation(memory, memory, size, CUP_WRITE, 0, 0);
}

// The arguments that fit in no register wait at the end of the program's stack.
static greg_t *stack_arguments(uint64_t memory, size_t size, size_t count) {
  return (greg_t *)((stripped(memory) + size - count * sizeof(greg_t)) & -16);
}

// Returns the stack pointer with which the context starts.
static uint64_t start(const greg_t *registers, uint64_t memory) {
  size_t size = registers[STACK_SIZE], count = registers[STACK_ARGUMENTS];
  check_stack(memory, size);
  greg_t *stack = stack_arguments(__cup_start_fiber(memory, size), 0, count);
  for (size_t i = 0; i < count; i++) stack[i] = stack_arguments(memory, size, count)[i];
  return (uint64_t)stack;
}

// The signal mask that was in force goes to `former`, unless that is null.
static _Noreturn void resume(const ucontext_t *pointer, sigset_t *former) {
  const ucontext_t *context = checked(pointer, sizeof *pointer, CUP_READ);
  const greg_t *registers = context->uc_mcontext.gregs;
  uint64_t stack_pointer = registers[REG_RSP], mask = context->uc_sigmask.__bits[0];
  RAW(SYS_rt_sigprocmask, SIG_SETMASK, &mask, former, sizeof mask);
  if (registers[REG_CSGSFS] != SAVED_BY_US) {
    // A handler returns to the code that it interrupted, which needs all of its registers.
    __asm__ volatile("movq %0, %%rsp\nsyscall" : : "r"(context), "a"(SYS_rt_sigreturn) : "memory");
    __builtin_unreachable();
  }
  if (registers[REG_RIP] == (greg_t)__cup_context_entry)
    stack_pointer = start(registers, place_of(context)->memory);
  else
    __cup_resume_place(place_of(context));
  __asm__ volatile("fldcw %0\nldmxcsr %1"
                   :
                   : "m"(controls_of(context)->cwd), "m"(controls_of(context)->mxcsr));
  __cup_load_registers(registers, stack_pointer);
}

int __cup_get_context(ucontext_t *pointer, const ucontext_t *unused, const uint64_t *pushed) {
  (void)unused;
  RAW(SYS_rt_sigprocmask, SIG_BLOCK, 0, &save(pointer, pushed)->uc_sigmask, sizeof(uint64_t));
  return 0;
}

_Noreturn void __cup_swap_context(ucontext_t *from, const ucontext_t *to, const uint64_t *pushed) {
  ucontext_t *saved = save(from, pushed);
  if (from == to) __cup_get_context(from, NULL, pushed);
  resume(to, &saved->uc_sigmask);
}

WEAK int setcontext(const ucontext_t *context) { resume(context, NULL); }

// The function that makecontext was given has returned.
_Noreturn void __cup_leave_context(const ucontext_t *link) {
  if (!link) exit(0);
  __cup_end_fiber();
  resume(link, NULL);
}

// As in glibc, each argument is passed on as a whole word, so it may be a pointer.
WEAK void makecontext(ucontext_t *pointer, void (*function)(), int count, ...) {
  static const uint8_t order[] = {REG_RDI, REG_RSI, REG_RDX, REG_RCX, REG_R8, REG_R9};
  ucontext_t *context = checked(pointer, sizeof *pointer, CUP_WRITE);
  greg_t *registers = context->uc_mcontext.gregs;
  size_t size = context->uc_stack.ss_size;
  size_t on_stack = count > REGISTER_ARGUMENTS ? count - REGISTER_ARGUMENTS : 0;
  uint64_t memory = (uint64_t)context->uc_stack.ss_sp;
  check_stack(memory, size);
  va_list arguments;
  va_start(arguments, count);
  for (int i = 0; i < count && i < REGISTER_ARGUMENTS; i++)
    registers[order[i]] = va_arg(arguments, greg_t);
  for (size_t i = 0; i < on_stack; i++)
    stack_arguments(memory, size, on_stack)[i] = va_arg(arguments, greg_t);
  va_end(arguments);
  registers[FUNCTION] = (greg_t)function;
  registers[LINK] = (greg_t)context->uc_link;
  registers[STACK_ARGUMENTS] = on_stack;
  registers[STACK_SIZE] = size;
  registers[REG_RBP] = registers[REG_RBX] = 0;
  registers[REG_RSP] = stripped(memory) + size;
  registers[REG_RIP] = (greg_t)__cup_context_entry;
  *place_of(context) = (struct stack_place){.memory = memory};
}

__asm__(".text\n"
        ".macro saving name, then\n"
        "  .weak \\name\n"
        "  .type \\name, @function\n"
        "\\name:\n"
        "  pushq %rbp\n"
        "  movq %rsp, %rbp\n"
        "  .irp register, rbx, r12, r13, r14, r15\n"
        "    pushq %\\register\n"
        "  .endr\n"
        "  movq %rsp, %rdx\n"
        "  pushq %rdx\n" // aligns the stack
        "  call \\then\n"
        "  leave\n"
        "  ret\n"
        "  .size \\name, . - \\name\n"
        ".endm\n"
        "saving getcontext, __cup_get_context\n"
        "saving swapcontext, __cup_swap_context\n"

        // This loads the registers in their order in the context, with r10 for those to skip and
        // for the address. The stack changes last, since a signal may then overwrite the context.
        ".globl __cup_load_registers\n"
        ".type __cup_load_registers, @function\n"
        "__cup_load_registers:\n"
        "  movq %rdi, %rax\n"
        "  movq %rsi, %r11\n"
        "  .set .Lplace, 0\n"
        "  .irp register, r8, r9, r10, r10, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, r10, rcx, "
        "r10, r10\n"
        "    movq .Lplace(%rax), %\\register\n"
        "    .set .Lplace, .Lplace + 8\n"
        "  .endr\n"
        "  movq %r11, %rsp\n"
        "  xorl %eax, %eax\n"
        "  jmp *%r10\n"
        ".size __cup_load_registers, . - __cup_load_registers\n"

        // An exception that gets this far finds no caller, and ends the program.
        ".globl __cup_context_entry\n"
        ".type __cup_context_entry, @function\n"
        "__cup_context_entry:\n"
        "  .cfi_startproc\n"
        "  .cfi_undefined %rip\n"
        "  call *%r12\n"
        "  movq %r13, %rdi\n"
        "  call __cup_leave_context\n"
        "  .cfi_endproc\n"
        ".size __cup_context_entry, . - __cup_context_entry\n");
