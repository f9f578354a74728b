// Holds runtime/kernel's tables against the installed headers of the kernel.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { runtimeFlags } from '../../driver/toolchain/build-runtime.js';
import { ensureSysroot } from '../../driver/toolchain/sysroot.js';
import { testScenarios } from './scenarios.js';

testScenarios('system-calls.c', [['-O1']]);

const read = (name) => readFileSync(projectPath('runtime/kernel', name), 'utf8');

async function clang(input, ...flags) {
  const { libc } = await ensureSysroot();
  const command = [...runtimeFlags(libc), '-w', ...flags, '-x', 'c', '-'];
  return execa(findLlvm().clang, command, { input, reject: false });
}

async function failuresOf(headers, assertions) {
  const source = [...headers, ...assertions.map((text) => `_Static_assert(${text}, "");`)];
  return (await clang(source.join('\n'), '-fsyntax-only')).stderr;
}

test("every call in the kernel's headers has a row, under the kernel's number", async () => {
  const { stdout } = await clang('#include <asm/unistd.h>', '-E', '-dM');
  const calls = [...stdout.matchAll(/^#define __NR_(\w+) (\d+)$/gm)];
  const rows = read('arguments.c');
  expect(calls.length).toBeGreaterThan(330);
  expect(calls.map(([, name]) => name).filter((name) => !rows.includes(`[SYS_${name}]`))).toEqual(
    [],
  );
  const assertions = calls.map(([, name, number]) => `SYS_${name} == ${number}`);
  expect(await failuresOf(['#include "kernel/syscall.h"'], assertions)).toBe('');
});

const HEADERS = `asm/ldt asm/poll asm/signal asm/siginfo asm/stat asm/statfs asm/termios linux/aio_abi
  linux/capability linux/eventpoll linux/filter linux/futex linux/if linux/if_arp linux/io_uring
  linux/ipv6 linux/ipv6_route linux/mqueue linux/msg linux/resource linux/route linux/sem
  linux/serial linux/shm linux/stat linux/sysinfo linux/time linux/timex linux/uio linux/utsname`;

test("every size is that of the kernel's type", async () => {
  const sizes = [
    ...read('abi.h')
      .split('enum size')[1]
      .matchAll(/(\w+) = (\d+)/g),
  ];
  const typeOf = (name) => {
    if (/^(int|long|\w+_t)$/.test(name)) return name;
    return `struct ${name.replace(/^user_cap/, '__$&').replace(/_size$/, '')}`;
  };
  const headers = [
    // The network headers would include libc's, which define some of these types again.
    '#include <stddef.h>\n#define _SYS_SOCKET_H\nstruct sockaddr { short family; char data[14]; };',
    ...HEADERS.split(/\s+/).map((name) => `#include <${name}.h>`),
  ];
  const assertions = sizes.map(
    ([, name, size]) => `sizeof(${typeOf(name.toLowerCase())}) == ${size}`,
  );
  expect(assertions.length).toBeGreaterThan(40);
  expect(await failuresOf(headers, assertions)).toBe('');
});
