#include "fault/symbolize.h"
#include "core/strings.h"
#include "core/table.h"
#include "fault/sections.h"

_Static_assert(sizeof((struct symbolizer *)0)->path == PATH_BYTES, "read_own_path fills it");

struct symbolizer *__cup_open_symbolizer(void) {
  struct symbolizer *symbolizer = (struct symbolizer *)RAW(
      SYS_mmap, 0, sizeof *symbolizer, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (failed((long)symbolizer)) return NULL;
  symbolizer->text = (struct text){symbolizer->bytes, 0, sizeof symbolizer->bytes};
  return symbolizer;
}

void __cup_close_symbolizer(struct symbolizer *symbolizer) {
  RAW(SYS_munmap, symbolizer, sizeof *symbolizer);
}

// The C++ libraries' DWARF has no mangled names, and so names no class or parameter.
static const char *function_of(const struct code_names *names, size_t depth) {
  const char *name = names->frames[depth].function;
  int prefers_symbol = !*name || (after_prefix(names->symbol, "_Z") && !after_prefix(name, "_Z"));
  return !depth && prefers_symbol ? names->symbol : name;
}

static void add_location(struct symbolizer *symbolizer, uint64_t pc, size_t depth) {
  const struct source_frame *frame = &symbolizer->names.frames[depth];
  if (!*frame->file)
    return __cup_add_frame(symbolizer, __cup_module_at(pc) ? "(%m+%o)" : "(<unknown module>)", pc,
                           depth);
  __cup_add_frame(symbolizer,
                  !frame->line    ? "%s"
                  : frame->column ? "%s:%l:%c"
                                  : "%s:%l",
                  pc, depth);
}

static void add_field(struct symbolizer *symbolizer, char letter, uint64_t pc, size_t depth) {
  struct text *text = &symbolizer->text;
  const struct source_frame *frame = &symbolizer->names.frames[depth];
  const struct module *module = __cup_module_at(pc);
  const char *function = function_of(&symbolizer->names, depth);
  switch (letter) {
  case 'p':
    return add_address(text, "", pc);
  case 'm':
    return add(text, module ? __cup_module_path(module, symbolizer->path) : "");
  case 'o':
    return add_address(text, "", pc - (module ? module->base : 0));
  case 'F':
  case 'f':
    if (letter == 'F' && *function) add(text, "in ");
    // Optimisation adds a suffix to the names of the copies that it makes of a function.
    return add_until(text, function, '.');
  case 's':
    return add(text, frame->file);
  case 'l':
    return add_number(text, "", frame->line, "");
  case 'c':
    return add_number(text, "", frame->column, "");
  case 'L':
  case 'S':
    return add_location(symbolizer, pc, depth);
  case '%':
    return add_byte(text, '%');
  }
}

void __cup_add_frame(struct symbolizer *symbolizer, const char *format, uint64_t pc, size_t depth) {
  for (; *format; format++) {
    if (*format == '%' && format[1])
      add_field(symbolizer, *++format, pc, depth);
    else
      add_byte(&symbolizer->text, *format);
  }
}

// These are the frames of the checks, the allocator and the start of the program.
static int is_runtime_code(const struct code_names *names, uint64_t pc) {
  const char *function = *names->frames[0].function ? names->frames[0].function : names->symbol;
  return (pc >= STATE->trap_begin && pc < STATE->trap_end) ||
         after_prefix(names->frames[0].file, "/cup/runtime/") ||
         after_prefix(names->frames[0].file, "/cup/llvm/replacements/new.cpp") ||
         after_prefix(function, "__cup_") || after_prefix(function, "libc_start_main") ||
         after_prefix(function, "__libc_start_main") || same_text(function, "_start");
}

// Returns the number of lines.
static size_t add_frames(struct symbolizer *symbolizer, const char *prefix,
                         const uint64_t *return_addresses, size_t count, int cuts_runtime) {
  struct code_names *names = &symbolizer->names;
  size_t number = 0;
  for (size_t i = 0; i < count; i++) {
    // A return address belongs to the line after the call.
    uint64_t pc = return_addresses[i] - 1;
    if (!i || return_addresses[i] != return_addresses[i - 1]) __cup_name_code(pc, names);
    if (cuts_runtime && is_runtime_code(names, pc)) continue;
    for (size_t depth = names->count; depth--;) {
      if (cuts_runtime && after_prefix(names->frames[depth].file, "/cup/runtime/")) continue;
      add(&symbolizer->text, prefix);
      add_number(&symbolizer->text, "    #", number++, " ");
      __cup_add_frame(symbolizer, *function_of(names, depth) ? "%p %F %L" : "%p %L", pc, depth);
      end_line(&symbolizer->text);
    }
  }
  return number;
}

void __cup_add_stack(struct symbolizer *symbolizer, const char *prefix,
                     const uint64_t *return_addresses, size_t count) {
  // The runtime's frames are better than none.
  if (!add_frames(symbolizer, prefix, return_addresses, count, 1))
    add_frames(symbolizer, prefix, return_addresses, count, 0);
}
