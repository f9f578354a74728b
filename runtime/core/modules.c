#include "core/modules.h"
#include "core/system.h"

#define DECLARE(name)                                                                              \
  extern const char __start_##name[] __attribute__((weak)), __stop_##name[] __attribute__((weak))
#define BOUNDS(name) {__start_##name, __stop_##name}

DECLARE(cup_objects);
DECLARE(cup_references);
DECLARE(cup_thread_locals);

struct module __cup_program = {
    .header = &__ehdr_start,
    .sections = {BOUNDS(cup_objects), BOUNDS(cup_references), BOUNDS(cup_thread_locals)},
};
unsigned __cup_ready_modules = 1;

void __cup_describe_program(void) {
  struct cup_module *record = &__cup_program.record;
  record->begin = (uint64_t)&__ehdr_start;
  FOR_EACH_SEGMENT(segment) {
    uint64_t end = segment->p_vaddr + segment->p_memsz;
    if (segment->p_type == PT_LOAD && end > record->end) record->end = end;
  }
}

struct module *__cup_module_at(uint64_t address) {
  FOR_EACH_MODULE(module) {
    if (address >= module->record.begin && address < module->record.end) return module;
  }
  return NULL;
}
