// musl's dynamic linker, made part of the program. A dynamic program holds libc and the runtime as
// a static one does, and has no interpreter: libc's start-up calls __init_tls, below, which loads
// the libraries. This file includes musl's, as musl/loader.ts has edited it, and supplies the
// functions that those edits call.
#define _GNU_SOURCE
#define SYSCALL_NO_TLS 1
#include "libraries.h"
#include <sys/types.h>

struct dso;
static int open_library(const char *name, struct dso *needed_by, char *buffer, const char **path);
static int open_candidate(const char *path);
static void *map_first_segment(struct dso *dso, size_t size, int protection, int file);
static void name_library(struct dso *dso);
static void forget_library(struct dso *dso);
static const char *load_failure(void);
static int is_built_in(const char *name);
static void start_libraries(struct dso *first);
static void call_constructor(size_t address);
static size_t resolve(struct dso *dso, size_t resolver);
static void *pointer_to(struct dso *dso, const Elf64_Sym *symbol);
static int binds_to_itself(struct dso *dso, const Elf64_Sym *symbol, struct dso *owner,
                           const Elf64_Sym *found);
static void *addr2dso(size_t address);

#include "dynlink.c"

// Only a library that cup-cc built is ever loaded, so this finds none of the system's.
#define DEFAULT_PATH "/usr/local/lib"

// driver/toolchain/build-dynamic.ts makes libc's symbol table.
extern hidden Sym __cup_libc_symbols[];
extern hidden Elf_Symndx __cup_libc_hash_table[];
extern hidden char __cup_libc_strings[];

// The library that is being loaded. The linker's lock guards these.
static struct library_file opened;
static struct kept_library kept;
static const char *refusal; // why a file of the right name was passed over
static struct placement last_placement = NO_LIBRARY;

// The driver sets CUP_KEEP_MODULES to have the libraries kept, and nothing run. Each of its lines
// is one more name that dlopen may be given. After a tab may come the path where it was last found.
static char *wanted;

static int argument_count;
static char **arguments;

static const char *load_failure(void) {
  if (refusal) return refusal;
  if (errno != ENOENT) return strerror(errno);
  return "No such file or directory (the system's libraries are built for glibc and are not "
         "searched; name the folder of one that cup-cc built in an rpath or in LD_LIBRARY_PATH)";
}

static char *copy_text(const char *text) {
  char *copy = text ? calloc(strlen(text) + 1, 1) : NULL;
  return copy ? strcpy(copy, text) : NULL;
}

static int starts_with(const char *text, const char *start) {
  return !strncmp(text, start, strlen(start));
}

// A C++ program holds the C++ libraries. Any other loads them with the first library that needs
// them.
static int is_built_in(const char *name) {
  const char *base = strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
  int is_cxx = starts_with(base, "libc++.so") || starts_with(name, "libstdc++.so") ||
               starts_with(name, "libgcc_s.so");
  return is_cxx && find_sym2(head, "__cxa_throw", 1, 0).dso == head;
}

static int open_candidate(const char *path) {
  int file = open(path, O_RDONLY | O_CLOEXEC);
  const char *problem = file < 0 ? NULL : __cup_inspect_library(file, &opened);
  if (!problem) return file;
  refusal = problem;
  close(file);
  errno = ENOENT;
  return -1;
}

static int search(const char *name, struct dso *needed_by, char *buffer) {
  int file = env_path ? path_open(name, env_path, buffer, PATH_MAX) : -1;
  for (struct dso *asker = needed_by; file == -1 && asker; asker = asker->needed_by) {
    if (fixup_rpath(asker, buffer, PATH_MAX) < 0) return -1;
    if (asker->rpath) file = path_open(name, asker->rpath, buffer, PATH_MAX);
  }
  return file == -1 ? path_open(name, DEFAULT_PATH, buffer, PATH_MAX) : file;
}

// Tries the path that CUP_KEEP_MODULES gives for this name.
static int open_former(const char *name, char *buffer) {
  size_t length = strlen(name);
  for (const char *line = wanted; line && *line; line += strcspn(line, "\n"), line += !!*line) {
    if (strncmp(line, name, length) || line[length] != '\t') continue;
    const char *path = line + length + 1;
    snprintf(buffer, PATH_MAX, "%.*s", (int)strcspn(path, "\n"), path);
    return open_candidate(buffer);
  }
  return -1;
}

static int open_copy(char *buffer, const char **path) {
  *path = strcpy(buffer, kept.path);
  return open_candidate(kept.copy);
}

static int open_library(const char *name, struct dso *needed_by, char *buffer, const char **path) {
  refusal = NULL;
  int has_slash = strchr(name, '/') != NULL;
  // The target may have written this file itself, and may write another library there later.
  int is_own = has_slash && __cup_is_view_file(name);
  if (!is_own && __cup_find_kept(name, &kept)) return open_copy(buffer, path);

  *path = has_slash ? name : buffer;
  int file = has_slash ? open_candidate(name) : search(name, needed_by, buffer);
  if (file < 0 && !refusal && (file = open_former(name, buffer)) >= 0) *path = buffer;
  if (file < 0) {
    if (!refusal && strstr(name, "/libc++.so"))
      refusal = "this copy of the C++ libraries has left the cache; link the program with cup-c++, "
                "or link the library again";
    return -1;
  }
  if (!__cup_keep_library(name, *path, file, &opened, &kept)) {
    kept.placement = place_after(last_placement, &opened);
    *kept.copy = 0;
    return file;
  }
  close(file);
  return is_own ? open_candidate(kept.copy) : open_copy(buffer, path);
}

static void *map_first_segment(struct dso *dso, size_t size, int protection, int file) {
  uint64_t begin = __cup_reserve_for_module(kept.placement.begin, size);
  if (!begin) {
    refusal = "the program and its libraries do not fit in the 1.5 GiB below the capability table";
    return MAP_FAILED;
  }
  dso->binding = opened.binding;
  struct module *module = &dso->module;
  *module = (struct module){.record = {.begin = begin, .end = begin + size},
                            .header = (void *)begin,
                            .base = begin,
                            .first_edge = kept.placement.first_edge};
  module->is_at_kept_address = *kept.copy && begin == kept.placement.begin;
  module->file = *kept.copy ? copy_text(kept.copy) : NULL;
  memcpy(module->record.id, opened.id, sizeof opened.id);
  for (int i = 0; i < MODULE_SECTIONS; i++) {
    module->sections[i].begin = (void *)(begin + opened.bounds[i][0]);
    module->sections[i].end = (void *)(begin + opened.bounds[i][1]);
  }
  last_placement = (struct placement){begin, kept.placement.first_edge, kept.placement.edge_end};
  return mmap((void *)begin, size, protection, MAP_PRIVATE | MAP_FIXED, file, 0);
}

static void name_library(struct dso *dso) {
  // As with glibc, a library that was opened by its path satisfies a later need for its soname.
  size_t soname;
  if (search_vec(dso->dynv, &soname, DT_SONAME)) dso->shortname = dso->strings + soname;
  // The program may change its working directory before a report needs the file.
  char absolute[PATH_MAX];
  const char *path =
      *dso->name != '/' && realpath(dso->name, absolute) ? copy_text(absolute) : NULL;
  dso->module.record.path = (uint64_t)(path ? path : dso->name);
  if (!dso->module.file) dso->module.file = (char *)dso->module.record.path;
  // The C++ libraries exist once, whichever build of them each module was linked with.
  if (strstr(dso->name, "/libc++.so")) dso->shortname = strrchr(dso->name, '/') + 1;
}

// This is for a library that was mapped, and could not be linked.
static void forget_library(struct dso *dso) {
  char *path = (char *)dso->module.record.path;
  if (dso->module.file != path) free((char *)dso->module.file);
  if (path != dso->name) free(path);
  free(dso->lazy);
}

static void add_libraries(struct dso *first) {
  for (struct dso *dso = first; dso; dso = dso->next)
    if (dso->module.header) __cup_add_module(&dso->module);
}

// dlopen calls this whether or not it has loaded anything new, and also after a failure.
static void start_libraries(struct dso *first) {
  add_libraries(first);
  if (first) __cup_start_modules(&first->module);
  // The places of libraries that failed to load are free again.
  last_placement = NO_LIBRARY;
  FOR_EACH_MODULE_FROM(module, next_module(&__cup_program)) {
    const char *begin = module->sections[COUNTERS_SECTION].begin;
    uint32_t edge_end =
        module->first_edge + ((const char *)module->sections[COUNTERS_SECTION].end - begin);
    if (module->base < last_placement.begin) last_placement.begin = module->base;
    if (edge_end > last_placement.edge_end) last_placement.edge_end = edge_end;
  }
}

// A program has a fixed address, so it holds a copy of each library's variable that it uses, and a
// stub whose address stands for each function. Returns whether its symbol is one of those.
static int is_stand_in(const Sym *symbol) {
  size_t table = 0, size = 0;
  search_vec(head->dynv, &table, DT_RELA);
  search_vec(head->dynv, &size, DT_RELASZ);
  for (const Elf64_Rela *next = (void *)table; (size_t)next < table + size; next++)
    if (R_TYPE(next->r_info) == REL_COPY && next->r_offset == symbol->st_value) return 1;
  return !symbol->st_shndx;
}

// -Bsymbolic is carried out here and not by the static linker, which would split a variable from
// the program's copy of it. `found` is the definition in `owner` that would otherwise be used.
static int binds_to_itself(struct dso *dso, const Sym *symbol, struct dso *owner,
                           const Sym *found) {
  int is_function = ELF64_ST_TYPE(symbol->st_info) == STT_FUNC;
  if (owner == dso || !symbol->st_shndx ||
      dso->binding < (is_function ? BINDS_FUNCTIONS : BINDS_ALL))
    return 0;
  return owner != head || !is_stand_in(found) ||
         find_sym(head->syms_next, dso->strings + symbol->st_name, 1).dso != dso;
}

// Calls the resolver of an indirect function, which may use its library's relocated data.
static size_t resolve(struct dso *dso, size_t resolver) {
  if (!dso->relocated && !dso->is_relocating) reloc_all(dso);
  return ((size_t (*)(void))resolver)();
}

static void *pointer_to(struct dso *dso, const Elf64_Sym *symbol) {
  void *address = laddr(dso, symbol->st_value);
  if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC) return (void *)resolve(dso, (size_t)address);
  return __cup_enriched_symbol(address, 0);
}

// glibc passes these arguments, and so does the runtime in a static program.
static void call_constructor(size_t address) {
  ((void (*)(int, char **, char **))address)(argument_count, arguments, __environ);
}

void __cup_construct_modules(int argc, char **argv) {
  argument_count = argc;
  arguments = argv;
  construct_linked_modules();
}

static struct dso *new_dso(const char *name) {
  struct dso *dso = calloc(1, sizeof *dso + strlen(name) + 1);
  if (!dso) a_crash();
  dso->name = strcpy(dso->buf, name);
  return dso;
}

// libc lies in the program, but its symbols are looked up where a real libc.so would have them. So
// a library that comes before it can replace a function, and RTLD_NEXT finds the original.
static void describe_libc(void) {
  libc_dso = new_dso("");
  ldso.shortname = "libc.so";
  ldso.syms = __cup_libc_symbols;
  ldso.hashtab = __cup_libc_hash_table;
  ldso.strings = __cup_libc_strings;
  ldso.dynv = calloc(2, sizeof(size_t));
  ldso.deps = (struct dso **)no_deps;
  ldso.relocated = ldso.constructed = ldso.bfs_built = 1;
}

static void describe_program(const size_t *aux) {
  struct dso *app = head = tail = syms_tail = new_dso(__progname_full);
  app->phdr = (void *)aux[AT_PHDR];
  app->phnum = aux[AT_PHNUM];
  app->phentsize = aux[AT_PHENT];
  kernel_mapped_dso(app);
  decode_dyn(app);
  for (size_t *entry = app->dynv; *entry; entry += 2)
    if (*entry == DT_DEBUG) entry[1] = (size_t)cup_strip(&debug);
  for (const Phdr *segment = app->phdr; segment < app->phdr + app->phnum; segment++) {
    if (segment->p_type != PT_TLS || !segment->p_memsz) continue;
    size_t size = segment->p_memsz, alignment = segment->p_align;
    tls_offset = size + (-(segment->p_vaddr + size) & (alignment - 1));
    app->tls = (struct tls_module){.image = (void *)segment->p_vaddr,
                                   .len = segment->p_filesz,
                                   .size = size,
                                   .align = alignment,
                                   .offset = tls_offset};
    libc.tls_head = tls_tail = &app->tls;
    app->tls_id = tls_cnt = 1;
    tls_align = MAXP2(tls_align, alignment);
  }
}

// The program may change or write over its environment later.
static char *copy_variable(const char *name) { return copy_text(getenv(name)); }

static _Noreturn void keep_and_exit(void) {
  for (char *lines = copy_text(wanted), *line; (line = strsep(&lines, "\n"));) {
    struct dso *dso = load_library(strsep(&line, "\t"), head);
    if (dso) load_deps(dso);
  }
  _exit(0);
}

static void load_linked_libraries(void) {
  char *preload = NULL;
  if (!libc.secure) {
    env_path = copy_variable("LD_LIBRARY_PATH");
    preload = copy_variable("LD_PRELOAD");
    wanted = copy_variable("CUP_KEEP_MODULES");
    __cup_find_kept_folder();
  }
  if (preload) load_preload(preload);
  load_deps(head);
  for (struct dso *dso = head; dso; dso = dso->next) add_syms(dso);
  if (ldso_fail) _exit(127);
  main_ctor_queue = queue_ctors(head);
  static_tls_cnt = tls_cnt;
  // The program comes last, because it copies variables that the libraries' relocations fill in.
  reloc_all(head->next);
  reloc_all(head);
  if (ldso_fail) _exit(127);
  if (wanted) keep_and_exit();
}

static void use_thread_area(void *memory) {
  if (!memory || __init_tp(__copy_tls(memory)) < 0) a_crash();
}

// Loading needs errno, and only afterwards is the size of the thread-locals known.
static void use_first_thread_area(const size_t *aux) {
  libc.tls_size = sizeof builtin_tls;
  libc.tls_align = tls_align;
  if (!__has_feature(memory_sanitizer)) return use_thread_area(builtin_tls);
  // In the second build, every function uses some of the program's thread-locals.
  const Phdr *segment = (const Phdr *)aux[AT_PHDR];
  while (segment->p_type != PT_TLS) segment++;
  libc.tls_align = MAXP2(tls_align, segment->p_align);
  libc.tls_size += segment->p_memsz + 2 * libc.tls_align;
  use_thread_area(calloc(libc.tls_size, 1));
}

void __init_tls(size_t *aux) {
  libc.secure = aux[AT_UID] != aux[AT_EUID] || aux[AT_GID] != aux[AT_EGID] || aux[AT_SECURE];
  use_first_thread_area(aux);
  describe_libc();
  describe_program(aux);
  load_linked_libraries();
  add_libraries(head->next);
  __cup_start_modules(cup_strip(&__cup_program));
  start_libraries(NULL);
  update_tls_size();
  use_thread_area(calloc(libc.tls_size, 1));

  runtime = 1;
  debug = (struct debug){.ver = 1, .head = head, .bp = dl_debug_state, .state = RT_CONSISTENT};
  _dl_debug_state();
}
