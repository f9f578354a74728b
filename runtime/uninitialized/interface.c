// The functions of <sanitizer/msan_interface.h>, apart from a few in uses.c and passing.c.
#include "fault/ending.h"
#include "fault/text.h"
#include "uninitialized/origins.h"
#include "uninitialized/uses.h"
#include <sanitizer/msan_interface.h>

#define FRAME ((uint64_t)__builtin_frame_address(0))
#define PRINTED_BYTES_PER_LINE 16

void __msan_set_origin(const volatile void *memory, size_t size, uint32_t origin) {
  __cup_set_origin((uint64_t)memory, shadowed_part((uint64_t)memory, size), origin);
}

uint32_t __msan_get_origin(const volatile void *memory) {
  return has_shadow((uint64_t)memory) ? *origin_of((uint64_t)memory) : 0;
}

// The stores that a value has passed through are not recorded, so no origin descends from another.
int __msan_origin_is_descendant_or_same(uint32_t origin, uint32_t earlier) {
  return origin == earlier;
}

int __msan_get_track_origins(void) { return 1; }
int __msan_has_dynamic_component(void) { return 0; }

void __msan_unpoison(const volatile void *memory, size_t size) {
  __cup_mark_written((const void *)memory, size);
}

void __msan_unpoison_string(const volatile char *text) {
  __msan_unpoison(text, __cup_text_length((const char *)text) + 1);
}

void __msan_poison(const volatile void *memory, size_t size) {
  __cup_mark_unwritten((uint64_t)memory, size, __cup_origin_at(CUP_POISON_ORIGIN, FRAME));
}

#define POISONS __attribute__((alias("__msan_poison")))
void __msan_allocated_memory(const volatile void *, size_t) POISONS;
void __sanitizer_dtor_callback(const volatile void *, size_t) POISONS;
void __sanitizer_dtor_callback_fields(const volatile void *, size_t) POISONS;

void __sanitizer_dtor_callback_vptr(const volatile void *object) {
  __msan_poison(object, sizeof(void *));
}

void __msan_partial_poison(const volatile void *memory, void *shadow, size_t size) {
  size = shadowed_part((uint64_t)memory, size);
  __cup_move_plain(shadow_of((uint64_t)memory), shadow, size);
  __cup_set_origin((uint64_t)memory, size, __cup_origin_at(CUP_POISON_ORIGIN, FRAME));
}

void __msan_copy_shadow(const volatile void *to, const volatile void *from, size_t size) {
  __cup_copy_shadow((uint64_t)to, (uint64_t)from, size);
}

intptr_t __msan_test_shadow(const volatile void *memory, size_t size) {
  size_t offset = __cup_find_unwritten((uint64_t)memory, size);
  return offset < size ? (intptr_t)offset : -1;
}

void __msan_check_mem_is_initialized(const volatile void *memory, size_t size) {
  __cup_check_bytes((struct cup_use){.kind = CUP_USE_IN_ASSERTION}, (uint64_t)memory, size);
}

// The header lets this act only on code built with -fsanitize-recover, which CUP does not honour.
void __msan_set_keep_going(int keeps_going) { (void)keeps_going; }

void __msan_set_death_callback(void (*callback)(void)) { __cup_death_callback = callback; }

void __msan_print_shadow(const volatile void *memory, size_t size) {
  uint64_t address = (uint64_t)memory, end = address + shadowed_part(address, size);
  while (address < end) {
    char bytes[128];
    struct text line = {bytes, 0, sizeof bytes};
    add_address(&line, "cup: shadow of ", address);
    add(&line, ":");
    for (int i = 0; i < PRINTED_BYTES_PER_LINE && address < end; i++, address++) {
      add(&line, *shadow_of(address) < 16 ? " 0" : " ");
      __cup_add_digits(&line, *shadow_of(address), 16);
    }
    end_line(&line);
    RAW(SYS_write, 2, line.bytes, line.length);
  }
}

void __msan_dump_shadow(const volatile void *, size_t)
    __attribute__((alias("__msan_print_shadow")));

// A switch of stacks changes nothing about the shadow. The runtime follows it for its own sake.
void __msan_start_switch_fiber(const void *bottom, size_t size) {
  __sanitizer_start_switch_fiber(&(void *){0}, bottom, size);
}

void __msan_finish_switch_fiber(const void **former_bottom, size_t *former_size) {
  __sanitizer_finish_switch_fiber(NULL, former_bottom, former_size);
}
