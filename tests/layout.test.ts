import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { BYTES, FORM, FRAME, STATE } from '../driver/assembly/format.js';
import { projectPath } from '../driver/os/project.js';
import { findLlvm } from '../driver/setup/tools.js';
import * as layout from '../instrument/layout.js';

const shouted = (name) => name.replace(/[A-Z]/g, '_$&').toUpperCase();

function assertionsFor(name, value) {
  if (typeof value !== 'object') return [`CUP_${name} == ${value}ULL`];
  return Object.entries(value).map(([member, number]) => {
    if (name !== 'ENTRY') return `CUP_${shouted(member)} == ${number}`;
    return `${member === 'bytes' ? 'sizeof(struct cup_entry)' : `__builtin_offsetof(struct cup_entry, ${member})`} == ${number}`;
  });
}

async function errorsOf(header: string, assertions: string[]) {
  const input = assertions.map((assertion) => `_Static_assert(${assertion}, "");`).join('\n');
  const args = ['-fsyntax-only', '-include', projectPath(header), '-x', 'c', '-'];
  return (await execa(findLlvm().clang, args, { input, reject: false })).stderr;
}

test('instrument/layout.ts says what runtime/layout.h says', async () => {
  const assertions = Object.entries(layout).flatMap(([name, value]) => assertionsFor(name, value));
  expect(assertions.length).toBeGreaterThan(20);
  expect(await errorsOf('runtime/layout.h', assertions)).toBe('');
});

test('driver/assembly/format.ts says what runtime/x86_64/translation.h says', async () => {
  const each = (numbers, expression) =>
    Object.entries(numbers).map(([name, number]) => `${expression(name)} == ${number}`);
  const assertions = [
    ...each(STATE, (name) => `CUP_STATE_ADDRESS + offsetof(struct cup_state, ${name})`),
    ...each(BYTES, (name) => `sizeof(struct ${name})`),
    ...each(FRAME, (name) => `offsetof(struct borrowing_frame, ${name})`),
    ...each(FORM, (name) => `${shouted(name)}_ACCESS`),
  ];
  expect(await errorsOf('runtime/x86_64/translation.h', assertions)).toBe('');
});

test("so does gdb's script", () => {
  const script = readFileSync(projectPath('runtime/gdb/cup.gdb'), 'utf8');
  const valueOf = (name: string) =>
    BigInt(new RegExp(`set \\$cup_${name} = (\\w+)`).exec(script)![1]);
  expect(['table', 'slot_shift', 'id_shift', 'entry_bytes'].map(valueOf)).toEqual(
    [layout.TABLE_ADDRESS, layout.SLOT_SHIFT, layout.ID_SHIFT, layout.ENTRY.bytes].map(BigInt),
  );
});
