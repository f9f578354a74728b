// How libc++, libc++abi and libunwind are built from LLVM's source, in place of their CMake files.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Edit } from '../musl/edits.js';

/** What to unpack from LLVM's tarball. */
export const FOLDERS = ['libcxx', 'libcxxabi', 'libunwind'].flatMap((name) => [
  `${name}/include`,
  `${name}/src`,
]);

const contextInAssembly = {
  find: /__unw_getcontext\(&uc\)/g,
  replace: '__unw_getcontext(cup_strip(&uc))',
};

const inTypeInfo = (find: RegExp, replace: string): Edit => ({
  file: 'libcxx/include/typeinfo',
  find,
  replace,
});

export const EDITS: Edit[] = [
  // A dynamic program compares types by name, with runtime/loader/type_names.c.
  inTypeInfo(
    /#include <__config>\n/,
    `$&extern "C" __attribute__((__weak__, __visibility__("default"))) int __cup_compare_type_names(const char *, const char *) throw();
extern "C" __attribute__((__weak__, __visibility__("default"))) __SIZE_TYPE__ __cup_hash_type_name(const char *) throw();\n`,
  ),
  inTypeInfo(
    /return (reinterpret_cast<size_t>\(__v\));/,
    'return __cup_hash_type_name ? __cup_hash_type_name(__v) : $1;',
  ),
  inTypeInfo(
    /return __lhs == __rhs;/,
    'return __lhs == __rhs || (__cup_compare_type_names && !__cup_compare_type_names(__lhs, __rhs));',
  ),
  inTypeInfo(
    /return __lhs < __rhs;/,
    'return __cup_compare_type_names ? __cup_compare_type_names(__lhs, __rhs) < 0 : __lhs < __rhs;',
  ),

  // The unwinder's two assembly routines take real addresses.
  { file: 'libunwind/src/UnwindLevel1.c', ...contextInAssembly },
  { file: 'libunwind/src/UnwindLevel1-gcc-ext.c', ...contextInAssembly },
  {
    file: 'libunwind/src/Registers.hpp',
    find: /x86_64_jumpto\(this\)/,
    replace: 'x86_64_jumpto((Registers_x86_64 *)cup_strip(this))',
  },
];

// Our files replace the first three; compiler-rt has the fourth; the last is for builds without
// exceptions.
const LEFT_OUT = /\/(new|stdlib_new_delete|abort_message|int128_builtins|cxa_noexception)\.cpp$/;

export interface Group {
  sources: string[];
  flags: string[];
}

/** Copies the public headers into `include`, with our configuration. */
export function installHeaders(tree: string, ours: string, include: string): void {
  for (const folder of [
    join(tree, 'libcxx/include'),
    join(tree, 'libcxxabi/include'),
    join(ours, 'include'),
  ])
    cpSync(folder, include, {
      recursive: true,
      filter: (path) => !/(\.in|CMakeLists\.txt)$/.test(path),
    });
}

/** `tree` also holds a copy of our replacements. The last group is assembly. */
export function sourceGroups(tree: string, include: string, runtime: string): Group[] {
  const inTree = (...paths: string[]): string[] => paths.map((path) => join(tree, path));
  const sourcesIn = (...folders: string[]): string[] =>
    inTree(...folders)
      .flatMap((folder) =>
        readdirSync(folder)
          .sort()
          .map((name) => join(folder, name)),
      )
      .filter((path) => path.endsWith('.cpp') && !LEFT_OUT.test(path));
  const includes = (...paths: string[]): string[] => inTree(...paths).map((path) => `-I${path}`);

  // The same objects make the shared library that a C program loads along with a C++ module.
  const common = ['-O2', '-w', '-DNDEBUG', '-funwind-tables', '-fPIC'];
  const cxx = [...common, '-std=c++23', '-nostdinc++', '-isystem', include];
  const library = [
    ...cxx,
    '-D_LIBCPP_BUILDING_LIBRARY',
    '-DLIBCXX_BUILDING_LIBCXXABI',
    ...includes('libcxx/src', 'libunwind/include'),
  ];
  const unwind = ['-D_LIBUNWIND_IS_NATIVE_ONLY', ...includes('libunwind/include')];
  const unwindC = [...unwind, '-include', 'cup.h'];
  return [
    { sources: sourcesIn('libcxx/src', 'libcxx/src/filesystem', 'libcxx/src/ryu'), flags: library },
    { sources: sourcesIn('libcxxabi/src'), flags: [...library, '-D_LIBCXXABI_BUILDING_LIBRARY'] },
    {
      sources: inTree('replacements/new.cpp', 'replacements/abort_message.cpp'),
      flags: [
        ...cxx.filter((flag) => flag !== '-w'),
        `-I${runtime}`,
        '-Wall',
        '-Wextra',
        '-Werror',
      ],
    },
    {
      sources: inTree('libunwind/src/libunwind.cpp'),
      flags: [...cxx, ...unwindC, '-fno-exceptions', '-fno-rtti'],
    },
    {
      sources: inTree('libunwind/src/UnwindLevel1.c', 'libunwind/src/UnwindLevel1-gcc-ext.c'),
      flags: [...common, ...unwindC, '-fexceptions'],
    },
    {
      sources: inTree(
        'libunwind/src/UnwindRegistersSave.S',
        'libunwind/src/UnwindRegistersRestore.S',
      ),
      flags: unwind,
    },
  ];
}
