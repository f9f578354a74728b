// The syntax of clang's command line: which words are values, and which options are other names for
// one option. tests/conformance/clang-options.test.ts compares this with clang's own table.
import { UserError } from '../os/errors.js';

/** An option with the values that follow it as words of their own, or else one input file. */
export type Argument = { flag: string; values: string[] } | { path: string };

const words = (text: string): string[] => text.trim().split(/\s+/);

const TAKES_ONE_VALUE = new Set(
  words(`
    -A -B -D -F -G -I -L -MF -MJ -MQ -MT -T -U -V -b -e -l -o -u -x -z
    -Xanalyzer -Xassembler -Xclang -Xcuda-fatbinary -Xcuda-ptxas -Xlinker -Xpreprocessor
    -Xmicrosoft-visualc-tools-root -Xmicrosoft-visualc-tools-version -Xmicrosoft-windows-sdk-root
    -Xmicrosoft-windows-sdk-version -Xmicrosoft-windows-sys-root -Zlinker-input
    -cxx-isystem -iapinotes-modules -idirafter -iframework -iframeworkwithsysroot -imacros -imultilib
    -include -include-pch -iprefix -iquote -isysroot -isystem -isystem-after -ivfsoverlay
    -iwithprefix -iwithprefixbefore -iwithsysroot -stdlib++-isystem -vfsoverlay --vfsoverlay
    --CLASSPATH --analyzer-output --assert --bootclasspath --classpath --dyld-prefix --encoding
    --extdirs --mhwdiv --no-system-header-prefix --output-class-directory --param --resource
    --serialize-diagnostics --specs --system-header-prefix
    -arcmt-migrate-report-output -ccc-arcmt-migrate -ccc-gcc-name -ccc-install-dir -ccc-objcmt-migrate
    -dependency-dot -dependency-file -dumpdir -fdebug-compilation-dir
    -fexperimental-openacc-macro-override -fmodule-implementation-of -fmodules-user-build-path
    -fnew-alignment -ftrapv-handler -gen-cdb-fragment-path -hlsl-entry -interface-stub-version=
    -meabi -mllvm -mmlir -module-dependency-dir -mthread-model -object-file-name -resource-dir -rpath
    -serialize-diagnostics -specs -validator-version -working-directory
    -alias_list -allowable_client -arch -arch_only -bundle_loader -client_name -compatibility_version
    -current_version -darwin-target-variant -darwin-target-variant-triple -dsym-dir -dylib_file
    -dylinker_install_name -exported_symbols_list -filelist -force_load -framework -image_base -init
    -install_name -lazy_framework -lazy_library -multiply_defined -multiply_defined_unused
    -pagezero_size -read_only_relocs -reexport_framework -reexport_library -seg1addr -seg_addr_table
    -seg_addr_table_filename -segs_read_only_addr -segs_read_write_addr -sub_library -sub_umbrella
    -umbrella -undefined -unexported_symbols_list -weak_framework -weak_library
    -weak_reference_mismatches`),
);

function valueCount(flag: string): number {
  if (TAKES_ONE_VALUE.has(flag) || /^-X(arch_|offload-linker|openmp-target)/.test(flag)) return 1;
  if (/^-(sectobjectsymbols|segaddr)$/.test(flag)) return 2;
  return /^-(sect(align|create|order)|seg(create|prot))$/.test(flag) ? 3 : 0;
}

const ALIASES = new Map(
  Object.entries({
    '--all-warnings': '-Wall',
    '--assemble': '-S',
    '--compile': '-c',
    '--debug': '-g',
    '--dependencies': '-M',
    '--entry': '-e',
    '--no-standard-libraries': '-nostdlib',
    '--optimize': '-O',
    '--preprocess': '-E',
    '--profile': '-p',
    '--user-dependencies': '-MM',
    '--verbose': '-v',
    '--no-warnings': '-w',
    '--write-dependencies': '-MD',
    '--write-user-dependencies': '-MMD',
  }),
);

/** These take their value after `=` or as the next word. A name that ends in `=` joins its value. */
const ALIASES_WITH_VALUE = new Map(
  Object.entries({
    '--config': '--config=',
    '--define-macro': '-D',
    '--for-linker': '-Xlinker',
    '--force-link': '-u',
    '--imacros': '-imacros',
    '--include': '-include',
    '--include-directory': '-I',
    '--include-directory-after': '-idirafter',
    '--include-prefix': '-iprefix',
    '--include-with-prefix': '-iwithprefix',
    '--include-with-prefix-after': '-iwithprefix',
    '--include-with-prefix-before': '-iwithprefixbefore',
    '--language': '-x',
    '--library-directory': '-L',
    '--output': '-o',
    '--prefix': '-B',
    '--print-file-name': '-print-file-name=',
    '--print-prog-name': '-print-prog-name=',
    '--rtlib': '-rtlib=',
    '--std': '-std=',
    '--stdlib': '-stdlib=',
    '--sysroot': '--sysroot=',
    '--undefine-macro': '-U',
    '-mllvm': '-mllvm',
    '-target': '--target=',
  }),
);

/** `-oFILE`, `-xLANGUAGE` and `-uSYMBOL`, but not the longer options that start like them. */
const JOINED = /^(-o(?!bjcmt-|bject$|bject-file-name)|-x|-u(?!ndef$|ndefined|nwindlib=))(.+)$/s;

/** Groups the words of a command line, and gives each option its usual name. */
export function readArguments(given: string[]): Argument[] {
  const result: Argument[] = [];
  let next = 0;
  const takeValues = (flag: string, count: number): string[] => {
    if (next + count > given.length) throw new UserError(`${flag} needs a value after it.`);
    return given.slice(next, (next += count));
  };
  const readOption = (word: string): Argument => {
    const [name, joined] = word.split(/=(.*)/s);
    const alias = ALIASES_WITH_VALUE.get(name);
    if (alias) {
      const value = joined ?? takeValues(word, 1)[0];
      return alias.endsWith('=')
        ? { flag: alias + value, values: [] }
        : { flag: alias, values: [value] };
    }
    const flag = ALIASES.get(word) ?? word.replace(/^--optimize=/, '-O');
    const count = valueCount(flag);
    const [, short, value] = (count === 0 && JOINED.exec(flag)) || [];
    return short ? { flag: short, values: [value] } : { flag, values: takeValues(word, count) };
  };
  while (next < given.length) {
    const word = given[next++];
    if (word === '--') return [...result, ...given.slice(next).map((path) => ({ path }))];
    // Clang skips empty words, which scripts make of unset variables.
    if (word) result.push(word === '-' || word[0] !== '-' ? { path: word } : readOption(word));
  }
  return result;
}
