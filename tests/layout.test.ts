import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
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

test('instrument/layout.ts says what runtime/layout.h says', async () => {
  const assertions = Object.entries(layout).flatMap(([name, value]) => assertionsFor(name, value));
  const input = assertions.map((assertion) => `_Static_assert(${assertion}, "");`).join('\n');
  const args = ['-fsyntax-only', '-include', projectPath('runtime/layout.h'), '-x', 'c', '-'];
  const { stderr } = await execa(findLlvm().clang, args, { input, reject: false });
  expect(assertions.length).toBeGreaterThan(20);
  expect(stderr).toBe('');
});

test("so does gdb's script", () => {
  const script = readFileSync(projectPath('runtime/gdb/cup.gdb'), 'utf8');
  const valueOf = (name: string) =>
    BigInt(new RegExp(`set \\$cup_${name} = (\\w+)`).exec(script)![1]);
  expect(['table', 'slot_shift', 'id_shift', 'entry_bytes'].map(valueOf)).toEqual(
    [layout.TABLE_ADDRESS, layout.SLOT_SHIFT, layout.ID_SHIFT, layout.ENTRY.bytes].map(BigInt),
  );
});
