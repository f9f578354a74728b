import { expect, test } from '@jest/globals';
import { inputsOf, parseArguments } from '../../driver/toolchain/arguments.js';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

const root = scratchFolder();
const FILES = {
  'a.c': `int table[99];
    void add(int *restrict to, int *restrict from, int n) { while (n--) to[n] += from[n]; }
    int main(void) { char text[32]; __builtin_memset(text, 0, 32); return text[table[0]]; }`,
  'blob.c': '__asm__(".data; .incbin \\"blob\\"; .text");',
  'ifunc.c': `static double sum(int a, double b) { return a + b; }
    static void *resolve(void) { return sum; }
    double chosen(int, double) __attribute__((ifunc("resolve")));`,
  'caller.c': 'double chosen(int, double); int main(void) { return chosen(1, 2) != 3; }',
  'clones.c': `__attribute__((target_clones("avx2", "default"))) int get(int *p) { return *p; }
    int main(void) { int zero = 0; return get(&zero); }`,
};

// Each script succeeds only if the flag had its effect.
test.each([
  'cup-cc -Werror -c -ffunction-sections -fdata-sections a.c; llvm-readelf -SW a.o >s; grep -q text.add s; grep -q bss.table s',
  'mkdir in; echo needle >in/blob; cup-cc -c -I in blob.c; grep -q needle blob.o',
  'mkdir in; echo needle >in/blob; echo "#include <blob.c>" >b.c; cup-cc -c -I. -Iin b.c 2>e; grep -q needle b.o',
  'cup-cc -Werror -c -Wa,--crel,--allow-experimental-crel a.c; llvm-readelf -SW a.o | grep -q CREL',
  'cup-cc -Werror -g -gsplit-dwarf -gz -fstack-usage a.c -o p; ./p; test -s p-a.dwo; grep -q main p.su; llvm-readelf -SW p | grep -q "debug_line .* C "',
  'cup-cc -S -mcmodel=large a.c; grep -q "movabsq.*table" a.s',
  'cup-cc -Werror -fcommon -fstack-protector-all -c a.c; llvm-nm a.o >s; grep -q "C table" s; grep -q stack_chk_fail s',
  'cup-cc -O2 -S a.c; grep -q paddd a.s; cup-cc -O2 -fno-vectorize -fno-slp-vectorize -S a.c; ! grep -q paddd a.s',
  'cup-cc -S -mllvm -x86-asm-syntax=intel a.c; grep -q intel_syntax a.s',
  'echo "marker = 42;" >x.ld; cup-cc -r -Tx.ld a.c -o r.o; llvm-nm r.o | grep -q "2a A marker"',
  'cup-cc -Werror -target x86_64-linux-gnu --std c99 -flto -fwhole-program-vtables --output=p a.c; ./p',
  'cup-cc -c a.c; ! cup-cc --no-such-flag a.o 2>e; grep -q no-such-flag e',
  '! cup-cc -Werror -c -dead_strip a.c 2>e; grep -q "unused.*dead_strip" e',
  'cup-cc -O2 ifunc.c caller.c; ./a.out',
  'cup-cc -O2 -g clones.c; ./a.out; llvm-dwarfdump a.out --name=get | grep -q clones.c',
])('%s', async (script) => {
  expect(await runScript(root, script, FILES)).toMatchObject({ stderr: '', exitCode: 0 });
});

test.each([
  ...['-fprofile-instr-generate', '-fcoverage-mapping', '--coverage', '-pg', '-fopenmp'],
  ...['-save-temps', '--target=aarch64-linux-gnu', '--sysroot=/opt', '-fsanitize=safe-stack'],
])('%s is refused by name', (flag) => {
  expect(() => parseArguments([flag, 'a.c'])).toThrow(flag);
});

test('long names and separate values', () => {
  const line = '--define-macro A --std c11 -rpath lib -undef -umain --language=c++ --compile x';
  const invocation = parseArguments(line.split(' '));
  expect(invocation).toMatchObject({ action: 'compile', flags: ['-D', 'A', '-std=c11', '-undef'] });
  expect(invocation.linkItems.slice(0, 4)).toEqual(['-rpath', 'lib', '-u', 'main']);
  expect(inputsOf(invocation)).toEqual([{ path: 'x', language: 'c++' }]);
});
