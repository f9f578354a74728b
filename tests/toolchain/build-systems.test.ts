// The system has zlib, built for glibc, and no build may take it.
import { existsSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

const root = scratchFolder();
const FILES = {
  'answer.h': 'int answer(void);\n',
  'answer.c': 'int answer(void) { return 42; }\n',
  'main.c':
    '#include <answer.h>\n#include <stdio.h>\nint main(void) { printf("%d\\n", answer()); }',
  'empty.c': 'int main(void) { return 0; }\n',
};
const INSTALL = `mkdir -p prefix/include prefix/lib/pkgconfig; mv answer.h prefix/include
  cup-cc -c answer.c; llvm-ar rc prefix/lib/libanswer.a answer.o`;

const shell = (script, more = {}) =>
  runScript(root, script, { ...FILES, ...more }, { CC: 'cup-cc' });

async function output(script, more = {}) {
  const { stdout, stderr, exitCode } = await shell(script, more);
  expect({ stdout, stderr, exitCode }).toMatchObject({ stderr: '', exitCode: 0 });
  return stdout;
}

test('questions about the linker are answered by the linker', async () => {
  const answers = await output(`cup-cc -Wl,--version; cup-cc -Xlinker -v
    cup-cc -fsanitize=fuzzer -Wl,--version empty.c; $(cup-cc -print-prog-name=ld) -v`);
  expect(answers.split('\n')).toEqual(Array(4).fill(expect.stringMatching(/LLD 19.*GNU/)));
  expect(await output('cup-cc -Wl,-v empty.c; ./a.out')).toMatch(/LLD 19/);
});

test("questions about folders do not lead to the system's libraries", async () => {
  const answers = await output(`cup-cc -dumpmachine; cup-cc -print-multiarch
    cup-cc -print-file-name=libz.so; cup-cc -print-file-name=libm.a
    LIBRARY_PATH=/mine cup-cc --print-search-dirs | sed -n 's/^libraries: =//p'`);
  const [machine, multiarch, zlib, libm, folders] = answers.split('\n');
  expect([machine, multiarch, zlib]).toEqual([
    'x86_64-unknown-linux-musl',
    'x86_64-linux-musl',
    'libz.so',
  ]);
  expect(existsSync(libm)).toBe(true);
  expect(folders.split(':')).toContain('/mine');
  expect(folders.split(':').filter((folder) => existsSync(`${folder}/libc.so.6`))).toEqual([]);
});

test('a dependency is found through flags and through the environment', async () => {
  const script = `${INSTALL}
    cup-cc -Iprefix/include -Lprefix/lib main.c -lanswer -Wl,-lm,-lrt; ./a.out
    CPATH=prefix/include LIBRARY_PATH=prefix/lib cup-cc main.c -lanswer; ./a.out`;
  expect(await output(script)).toBe('42\n42');
});

test('/usr/local is searched last', async () => {
  const { stderr } = await shell('LIBRARY_PATH=/mine cup-cc -v empty.c');
  expect(stderr).toMatch(/usr\/include\n[^]* \/usr\/local\/include\n/);
  expect(stderr).toMatch(/ -L\/mine .* -L\/usr\/local\/lib /);
});

test("CMake finds the built-in libraries and the user's, and not the system's", async () => {
  const script = `${INSTALL}
    CMAKE_PREFIX_PATH="$PWD/prefix:$(cup-cc -print-cmake-prefix)" cmake -B build >log
    cmake --build build >log; build/main`;
  const project = `cmake_minimum_required(VERSION 3.10)
    project(answer C)
    find_package(ZLIB)
    if(ZLIB_FOUND)
      message(FATAL_ERROR "found \${ZLIB_LIBRARIES}")
    endif()
    add_executable(main main.c)
    foreach(name answer m pthread dl rt)
      find_library(PATH_\${name} \${name})
      target_link_libraries(main \${PATH_\${name}})
    endforeach()
    find_path(HEADERS answer.h)
    target_include_directories(main PRIVATE \${HEADERS})`;
  expect(await output(script, { 'CMakeLists.txt': project })).toBe('42');
});

test("Meson does too, with the user's through pkg-config", async () => {
  const script = `${INSTALL}; mv answer.pc prefix/lib/pkgconfig
    PKG_CONFIG_PATH="$PWD/prefix/lib/pkgconfig" meson setup build >log || cat log
    ninja -C build >log; build/main`;
  const files = {
    'answer.pc': `Name: answer\nDescription: -\nVersion: 1
Cflags: -I\${pcfiledir}/../../include\nLibs: -L\${pcfiledir}/.. -lanswer\n`,
    'meson.build': `project('answer', 'c')
      cc = meson.get_compiler('c')
      assert(not cc.find_library('z', required: false).found() and not cc.has_header('zlib.h'))
      libraries = [dependency('answer'), dependency('threads'), cc.find_library('m')]
      executable('main', 'main.c', dependencies: libraries)`,
  };
  expect(await output(script, files)).toBe('42');
});

test.each([
  ['cup-cc empty.c $(pkg-config --libs zlib)', /built for glibc.*PKG_CONFIG_LIBDIR/],
  ['cup-cc empty.c -L/usr/lib/x86_64-linux-gnu -lz', /built for glibc and are not searched/],
  ['cup-cc -c -include zlib.h empty.c', /\/usr\/include\/zlib\.h is not used.*PKG_CONFIG_LIBDIR/],
])('%s says why it fails', async (script, message) => {
  expect(await shell(script)).toMatchObject({
    stderr: expect.stringMatching(message),
    exitCode: 2,
  });
});

test("OSS-Fuzz's names for the engine link the executor", async () => {
  const script = `cup-cc -fsanitize=fuzzer-no-link -c harness.c; echo input >input
    for engine in -lFuzzingEngine /absent/libFuzzingEngine.a /absent/libclang_rt.fuzzer-x86_64.a; do
      cup-cc harness.o $engine; ./a.out input 2>log
    done`;
  const harness = `#include <stdio.h>
    int LLVMFuzzerTestOneInput(const char *data, size_t size) { fwrite(data, 1, size, stdout); return 0; }`;
  expect(await output(script, { 'harness.c': harness })).toBe('input\ninput\ninput');
});
