import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import * as annex from '../../driver/fuzz/executor/annex.js';
import * as protocol from '../../driver/fuzz/executor/protocol.js';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { MARKER, PROTOCOL_VERSION } from '../../driver/target/target.js';
import {
  ALLOCATION_FRAMES,
  ALLOCATION_RECORD,
} from '../../driver/triage/replay/allocation-record.js';

const {
  COMPARISON,
  COMPARISON_FLAG,
  FAILURE,
  FIND,
  FIND_KIND,
  HEADER,
  MODE,
  OUTCOME,
  SHARED,
  SLOT,
} = protocol;
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function layoutFacts(struct, layout, unit) {
  return Object.entries(layout).map(([field, value]: [string, number]) =>
    ['bytes', 'words'].includes(field)
      ? `sizeof(struct ${struct}) == ${value * unit}`
      : `__builtin_offsetof(struct ${struct}, ${snakeCase(field)}) == ${value * unit}`,
  );
}

test('protocol.ts and protocol.h agree', async () => {
  const limits = Object.entries({
    ...protocol,
    ...annex,
    ALLOCATION_FRAMES,
    PROTOCOL_VERSION,
  }).filter(([, value]) => typeof value === 'number');
  const facts = [
    ...limits.map(([name, value]) => `CUP_${name} == ${value}`),
    ...Object.entries({
      ...OUTCOME,
      ...COMPARISON_FLAG,
      ...MODE,
      ...FIND_KIND,
      ...protocol.FORK_POINT,
      ...protocol.PHASE,
      ...annex.REQUEST,
      ...annex.WATCH,
      ...annex.CHECK_FLAG,
    }).map(([name, value]) => `CUP_${snakeCase(name).toUpperCase()} == ${value}`),
    ...layoutFacts('cup_header', HEADER, 4),
    ...protocol.FORK_REASONS.map((name, index) => `CUP_FOR_${name.toUpperCase()} == ${index}`),
    ...layoutFacts('cup_extension', protocol.EXTENSION, 4),
    ...layoutFacts('cup_slot', SLOT, 4),
    ...layoutFacts('cup_find', FIND, 1),
    ...layoutFacts('cup_failure', FAILURE, 1),
    ...layoutFacts('cup_comparison', COMPARISON, 1),
    ...layoutFacts('cup_shared', SHARED, 1),
    ...layoutFacts('cup_check', annex.CHECK, 1),
    ...layoutFacts('cup_allocation_choice', annex.CHOICE, 1),
    ...layoutFacts('cup_annex', annex.ANNEX, 1),
    ...layoutFacts('cup_allocation_record', ALLOCATION_RECORD, 1),
    ...layoutFacts('cup_marker', { version: MARKER.length }, 1),
    `__builtin_strcmp(CUP_MARKER, "${MARKER}") == 0`,
  ];
  const { stderr } = await execa(
    findLlvm().clang,
    ['-fsyntax-only', '-include', projectPath('runtime/executor/allocations.h'), '-xc', '-'],
    { input: facts.map((fact) => `_Static_assert(${fact}, "");`).join('\n'), reject: false },
  );
  expect(stderr).toBe('');
});

test('whatever a target writes on the shared memory, what is read from it is well-formed', () => {
  const memory = Buffer.alloc(SHARED.data);
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 300 }), (noise) => {
      memory.fill(noise);
      expect(protocol.readFailure(memory, 3).kind).toMatch(/^[a-z-]{1,24}$/);
      const comparisons = protocol.readComparisons(memory);
      expect(comparisons.length).toBeLessThanOrEqual(protocol.MAX_COMPARISONS);
      const malformed = comparisons.filter(({ integers, left, right }) =>
        integers ? left.length !== right.length || left.length > 8 : left.length > 60,
      );
      expect(malformed).toEqual([]);
      const checks = [...annex.readChecks(memory.subarray(0, annex.ANNEX.bytes)).values()].flat();
      const uneven = checks.filter(
        ({ integers, operands: [left, right] }) => integers && left.length !== right.length,
      );
      expect(uneven).toEqual([]);
    }),
    { seed: 1, numRuns: 20 },
  );
});
