// Single-steps an uninstrumented instruction that faulted on an enriched pointer. The instruction
// is copied with a spare register in place of the one that holds the pointer, and run for a single
// step. The program's own registers never hold a real address.
#include "x86_64/step.h"
#include "core/check.h"
#include "core/thread.h"
#include "fault/signals.h"
#include "fault/unchecked.h"
#include "x86_64/context.h"
#include "x86_64/decode.h"
#include "x86_64/translated.h"
#include <time.h>

#define TRAP_FLAG 0x100
#define DIRECTION_FLAG 0x400
// One step in this many is timed. The number is prime, so that it keeps no pace with a loop.
#define TIMING_PERIOD 61

struct fault_counts *__cup_fault_counts;

// Threads race for these two, which at worst loses a sample.
static const struct step *timed_step;
static uint64_t timed_since;

static uint64_t nanoseconds(void) {
  struct timespec now = {0};
  RAW(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000000 + now.tv_nsec;
}

static void start_timing(const struct step *step) {
  static unsigned steps;
  if (!__cup_fault_counts || ++steps % TIMING_PERIOD) return;
  timed_since = nanoseconds();
  timed_step = step;
}

// An access takes two signals, and the time from one handler to the next is the cost of one.
static void end_timing(const struct step *step) {
  if (timed_step != step) return;
  timed_step = NULL;
  __cup_fault_counts->microseconds += 2 * TIMING_PERIOD * (nanoseconds() - timed_since) / 1000;
}

static greg_t *general(ucontext_t *context, int number) {
  return &context->uc_mcontext.gregs[context_index(number)];
}

static uint8_t *begin_step(ucontext_t *context) {
  struct step *step = &this_thread()->step;
  greg_t *registers = context->uc_mcontext.gregs;
  if (!step->code) {
    step->code = __cup_reserve(PAGE);
    if (failed(RAW(SYS_mprotect, step->code, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC)))
      __cup_give_up("uninstrumented code used an enriched pointer, and this system forbids the "
                    "executable page needed to go on; build that code with cup-cc");
  }
  step->resume_at = registers[REG_RIP];
  for (int i = 0; i < LONGEST_INSTRUCTION; i++) step->code[i] = ((uint8_t *)step->resume_at)[i];
  for (int i = 0; i < 8; i++) step->added[i] = 0;
  step->signal_mask = context->uc_sigmask.__bits[0];
  context->uc_sigmask.__bits[0] =
      ~(signal_bit(SIGTRAP) | signal_bit(SIGSEGV) | signal_bit(SIGBUS) | signal_bit(SIGFPE));
  registers[REG_RIP] = (greg_t)step->code;
  registers[REG_EFL] |= TRAP_FLAG;
  start_timing(step);
  return step->code;
}

static void set_for_step(ucontext_t *context, int number, uint64_t value) {
  THREAD->step.added[number] = value - *general(context, number);
  *general(context, number) = value;
}

int __cup_end_step(ucontext_t *context) {
  struct step *step = &this_thread()->step;
  greg_t *registers = context->uc_mcontext.gregs;
  if (!step->resume_at) return 0;
  end_timing(step);
  for (int i = 0; i < 8; i++) *general(context, i) -= step->added[i];
  registers[REG_RIP] += step->resume_at - (uint64_t)step->code;
  registers[REG_EFL] &= ~TRAP_FLAG;
  context->uc_sigmask.__bits[0] = step->signal_mask;
  step->resume_at = 0;
  return 1;
}

static int violates(uint64_t pointer, uint64_t root, uint64_t size, int writes,
                    struct violation *violation) {
  *violation = (struct violation){pointer, root, size, writes ? CUP_WRITE : CUP_READ, 0, 0};
  return !permits_assembly(pointer, size, writes);
}

// A forward `rep movs` or `rep stos` is done here at once; a step would do one element.
static void repeat_at_once(ucontext_t *context, const struct instruction *instruction) {
  uint64_t bytes = *general(context, RCX) * instruction->size;
  uint8_t *to = (uint8_t *)stripped(*general(context, RDI));
  const uint8_t *from = instruction->uses_source ? (uint8_t *)stripped(*general(context, RSI))
                                                 : (uint8_t *)general(context, RAX);
  for (uint64_t i = 0; i < bytes; i++)
    to[i] = from[instruction->uses_source ? i : i % instruction->size];
  if (instruction->uses_source) *general(context, RSI) += bytes;
  *general(context, RDI) += bytes;
  *general(context, RCX) = 0;
  context->uc_mcontext.gregs[REG_RIP] += instruction->length;
}

static enum unseen_access complete_string(ucontext_t *context,
                                          const struct instruction *instruction,
                                          struct violation *violation) {
  uint64_t source = instruction->uses_source ? *general(context, RSI) : 0;
  uint64_t destination = instruction->uses_destination ? *general(context, RDI) : 0;
  if (!cup_is_enriched(source | destination)) return ACCESS_NOT_ENRICHED;
  if (violates(source, source, instruction->size, 0, violation) ||
      violates(destination, destination, instruction->size, instruction->writes, violation))
    return ACCESS_VIOLATES;
  // A run that leaves its object is stepped, so that it faults at the first bad element.
  uint64_t count = *general(context, RCX);
  if (instruction->repeats && instruction->writes &&
      !(context->uc_mcontext.gregs[REG_EFL] & DIRECTION_FLAG) &&
      count <= room_at((void *)source) / instruction->size &&
      count <= room_at((void *)destination) / instruction->size) {
    repeat_at_once(context, instruction);
    return ACCESS_COMPLETED;
  }
  begin_step(context);
  if (source) set_for_step(context, RSI, stripped(source));
  if (destination) set_for_step(context, RDI, stripped(destination));
  return ACCESS_COMPLETED;
}

// The target may be enriched too, even in instrumented code: a JIT compiler calls what it has
// mapped.
static enum unseen_access branch(ucontext_t *context, const struct instruction *instruction,
                                 uint64_t operand, struct violation *violation) {
  greg_t *registers = context->uc_mcontext.gregs;
  uint64_t target = instruction->is_register ? operand : *(uint64_t *)stripped(operand);
  if (!cup_entry_of(target)->start && (target >> 47 || !cup_is_enriched(operand)))
    return ACCESS_NOT_ENRICHED;
  if (violates(target, target, 1, 0, violation)) return ACCESS_VIOLATES;
  if (instruction->form == CALL) {
    registers[REG_RSP] -= 8;
    *(greg_t *)registers[REG_RSP] = registers[REG_RIP] + instruction->length;
  }
  registers[REG_RIP] = stripped(target);
  return ACCESS_COMPLETED;
}

static enum unseen_access complete(ucontext_t *context, struct violation *violation) {
  struct instruction instruction;
  uint64_t pc = context->uc_mcontext.gregs[REG_RIP];
  if (pc >> 47 || !__cup_decode((uint8_t *)pc, &instruction)) return ACCESS_NOT_ENRICHED;
  if (instruction.form == STRING) return complete_string(context, &instruction, violation);

  uint64_t base = instruction.base == NO_REGISTER ? 0 : *general(context, instruction.base);
  uint64_t index = instruction.index == NO_REGISTER ? 0 : *general(context, instruction.index);
  uint64_t pointer = base + index * instruction.scale + instruction.displacement;
  uint64_t root = cup_entry_of(base)->start                              ? base
                  : instruction.scale == 1 && cup_entry_of(index)->start ? index
                                                                         : pointer;
  int is_branch = instruction.form != ORDINARY;
  if (!cup_entry_of(root)->start && (!is_branch || pointer >> 47)) return ACCESS_NOT_ENRICHED;
  if (!instruction.is_register &&
      violates(pointer, root, instruction.size, instruction.writes, violation))
    return ACCESS_VIOLATES;
  if (is_branch) return branch(context, &instruction, pointer, violation);

  uint64_t delta = cup_entry_of(pointer)->delta;
  if (instruction.base == NO_REGISTER && instruction.scale != 1) return ACCESS_NOT_ENRICHED;
  int spare = __cup_replace_address_register(begin_step(context), &instruction);
  set_for_step(context, spare, (instruction.base == NO_REGISTER ? index : base) + delta);
  return ACCESS_COMPLETED;
}

static enum unseen_access judge(ucontext_t *context, struct violation *violation) {
  if (!__cup_take_refusal(context, violation))
    return __cup_enter_translation(context) ? ACCESS_COMPLETED : complete(context, violation);
  // A pointer that has strayed from its slot is blamed on the register that it came from.
  return cup_entry_of(violation->pointer)->start ? ACCESS_VIOLATES : complete(context, violation);
}

enum unseen_access __cup_complete_access(ucontext_t *context, struct violation *violation) {
  enum unseen_access outcome = judge(context, violation);
  if (outcome == ACCESS_VIOLATES) __cup_leave_translation(context);
  if (outcome == ACCESS_COMPLETED && __cup_fault_counts) __cup_fault_counts->faults++;
  return outcome;
}
