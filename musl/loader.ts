// The changes that fit musl's dynamic linker into the program. musl/loader/loader.c includes the
// edited file, and defines the functions that the edits call.
import type { Edit } from './edits.js';

const CHANGES: [RegExp, string][] = [
  // The linker's memory and the libraries' pages have plain pointers: see runtime/loader/loader.h.
  [
    /#define malloc __libc_malloc[^]*?__libc_free/,
    [
      '#define malloc(size) __cup_loader_calloc(1, size)',
      ...['calloc', 'realloc', 'free', 'mmap', 'munmap'].map(
        (name) => `#undef ${name}\n#define ${name} __cup_loader_${name}`,
      ),
    ].join('\n'),
  ],
  [/static struct dso ldso;/, 'static struct dso *libc_dso;\n#define ldso (*libc_dso)'],
  [/\tchar buf\[\];/, 'struct module module; char is_relocating, binding; $&'],
  [/p->deps = \(p==head && cnt<2\) \? builtin_deps :/, 'p->deps ='],
  [/if \(!runtime\) reclaim_gaps\(&temp_dso\);/, ''],
  [/extern hidden int __malloc_replaced;/, '#define __malloc_replaced 0'],

  // The program starts as a static one does, so musl's three stages of start-up go.
  [/hidden void \(\*const __init_array_start\)[^]*?__fini_array_end\);\n\nstatic/, 'static'],
  [/void __init_tls\(size_t \*auxv\)\n\{\n\}/, ''],
  [/\/\* Stage 1 of the dynamic linker[^]*?(?=static void prepare_lazy)/, ''],
  [/void __libc_start_init\(void\)/, 'static void construct_linked_modules(void)'],
  [/\(\(void \(\*\)\(void\)\)\*fn\+\+\)\(\)/, 'call_constructor(*fn++)'],

  // Finding a library, and placing it below the table.
  [/char buf\[2\*NAME_MAX\+2\];/, 'char buf[PATH_MAX];'],
  [/if \(!strcmp\(name, ldso.name\)\) is_self/, 'if (is_built_in(name)) is_self'],
  [
    /\tif \(strchr\(name, '\/'\)\) \{[^]*?(?=\tif \(fd < 0\) return 0;)/,
    `for (p = head->next; p; p = p->next)
       if (p->shortname && !strcmp(p->shortname, strstr(name, "/libc++.so") ? strrchr(name, '/') + 1 : name))
         return p;
     fd = open_library(name, needed_by, buf, &pathname);`,
  ],
  [/open\(buf, O_RDONLY\|O_CLOEXEC\)/, 'open_candidate(buf)'],
  [
    /: mmap\(\(void \*\)addr_min, map_len, prot,[^;]*/,
    ': map_first_segment(dso, map_len, prot, fd)',
  ],
  [
    /if \(pathname != name\) p->shortname = (.*)/,
    "if (!strchr(name, '/')) p->shortname = $1 name_library(p);",
  ],
  [/\t\t\tfree\(p->funcdescs\);/, '$& forget_library(p);'],
  [/!p->shortname && pathname != name/, "!p->shortname && !strchr(name, '/')"],
  [/%m( \(needed by %s\)",\s*p->strings \+ p->dynv\[i\+1\],)/, '%s$1 load_failure(),'],
  [/(Error loading shared library %s: )%m(",\s*file)/, '$1%s$2, load_failure()'],

  // As with glibc, dlopen searches its caller's rpath, and only calls can be bound late.
  [
    /load_library\(file, head\)/,
    'load_library(file, addr2dso((size_t)__builtin_return_address(0)) ?: head)',
  ],
  [/dso->lazy && \(type==REL_PLT \|\| type==REL_GOT\)/, 'dso->lazy && type==REL_PLT'],

  // A library may prefer its own definitions.
  [
    /find_sym\(ctx, name, type==REL_PLT\);/,
    '$& if (binds_to_itself(dso, sym, def.dso, def.sym)) def = (struct symdef){sym, dso};',
  ],

  // musl has no indirect functions.
  [
    /if \(p->relocated\) continue;/,
    'if (p->relocated || p->is_relocating) continue; p->is_relocating = 1;',
  ],
  [/#define OK_TYPES \(/, '$&1<<STT_GNU_IFUNC | '],
  [
    /\t\ttls_val = def.sym \?/,
    'if (def.sym && (def.sym->st_info&0xf) == STT_GNU_IFUNC) sym_val = resolve(def.dso, sym_val); $&',
  ],
  [
    /\t\tcase REL_SYM_OR_REL:/,
    'case R_X86_64_IRELATIVE: *reloc_addr = resolve(dso, (size_t)base + addend); break; $&',
  ],

  // The runtime enriches a library's static data, and only then makes its constants read-only.
  [/if \(head != &ldso && p->relro_start/, 'if (0 && p->relro_start'],
  [/\torig_tail = tail;\nend:/, 'end: start_libraries(shutting_down ? 0 : orig_tail->next);'],

  // The program knows a variable by its enriched pointer.
  [/return (__tls_get_addr\(\(tls_mod_off_t \[\]\).*);/, 'return __cup_enriched_symbol($1, 1);'],
  [/return laddr\(def.dso, def.sym->st_value\);/, 'return pointer_to(def.dso, def.sym);'],
  [/size_t addr = \(size_t\)addr_arg;/, 'size_t addr = (size_t)cup_strip(addr_arg);'],
  [
    /info->dli_saddr = \(void \*\)best;/,
    'info->dli_saddr = __cup_enriched_symbol((void *)best, 0);',
  ],

  // libc's segments are the program's.
  [/ret = \(callback\)/, 'ret = current == &ldso ? 0 : (callback)'],
];

export const LOADER_EDITS: Edit[] = CHANGES.map(([find, replace]) => ({
  file: 'ldso/dynlink.c',
  find,
  replace,
}));
