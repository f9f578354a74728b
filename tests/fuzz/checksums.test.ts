// Checksums of many kinds, each passed from an empty corpus on a fixed budget.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { openExecutor } from '../../driver/fuzz/executor/executor.js';
import { createLoop } from '../../driver/fuzz/loop.js';
import { ENCODINGS, applyPatch } from '../../driver/fuzz/stages/checksum-encodings.js';
import { advanceRepair, startRepair } from '../../driver/fuzz/stages/checksum-repair.js';
import { STAGES } from '../../driver/fuzz/stages/table.js';
import { projectPath } from '../../driver/os/project.js';
import { useWorkspace } from '../cli/command.js';

const { path, write } = useWorkspace();
const SOURCE = projectPath('tests/fuzz/checksums.c');
const FORMATS = [...readFileSync(SOURCE, 'utf8').matchAll(/^FORMAT\((\w+)\)/gm)].map((it) => it[1]);
const WITHOUT_BUG = ['impossible', 'bounds'];

beforeAll(() =>
  execa(projectPath('bin/cup-cc'), ['-O2', '-fsanitize=fuzzer', SOURCE, '-o', path('target')]),
);

/** Fuzzes one format until the first crash. */
async function fuzz(format: string, runs: number) {
  const args = [`-format=${FORMATS.indexOf(format)}`];
  const limits = { timeoutMs: 10_000, memoryLimitMb: 0 };
  const executor = openExecutor({
    target: { binary: path('target'), args, inputMode: 'harness', ...limits },
    maxLength: 256,
    scratch: path('scratch'),
    shouldStop: () => false,
  });
  let crash, mender;
  const onFailure = (_failure, _isNew, slot) => (crash ??= executor.input(slot));
  const listener = { onFind() {}, onShrink() {}, onFailure };
  const spy = { create: (context) => void ({ mender } = context), rate: { usual: 0, stalled: 0 } };
  try {
    const options = { seed: '1', runs, dictionary: [], boundsGuidance: true };
    const loop = createLoop({ ...options, executor, listener }, [spy, ...STAGES]);
    while (!crash && loop.step());
    return { args, crash, checksums: mender.checksums.size, execs: loop.execs() };
  } finally {
    await executor.close();
  }
}

test.each(FORMATS.filter((name) => !WITHOUT_BUG.includes(name)))('%s', async (format) => {
  const { args, crash } = await fuzz(format, 300_000);
  expect(crash).toBeDefined();
  const replay = await execa(path('target'), [...args, path(write('crash', crash))], {
    reject: false,
  });
  expect(replay.signal).toBe('SIGABRT');
});

test('a bug that only a bypassed check allows is not reported, and the budget is kept', async () => {
  const { crash, checksums, execs } = await fuzz('impossible', 30_000);
  expect(checksums).toBeGreaterThan(0);
  expect([crash, execs]).toEqual([undefined, 30_000]);
});

test('bounds, copies and counts are not taken for checksums', async () => {
  expect(await fuzz('bounds', 100_000)).toMatchObject({ crash: undefined, checksums: 0 });
});

const word = (value: number) => Buffer.from(Uint32Array.of(value).buffer);
const padded = (radix: number, width: number) => ({
  write: (value) => Buffer.from(value.toString(radix).padStart(width, '0')),
  read: (field) => parseInt(String(field), radix),
});
const asHexBytes = {
  write: (value) => Buffer.from(word(value).toString('hex')),
  read: (field) => Buffer.from(String(field), 'hex').readUInt32LE(),
};
const FIELDS = {
  bytes: { write: word, read: (field) => field.readUInt32LE() },
  reversedBytes: { write: (value) => word(value).reverse(), read: (field) => field.readUInt32BE() },
  decimal: padded(10, 10),
  hexadecimal: padded(16, 8),
  upperHexadecimal: padded(16, 8),
  octal: padded(8, 11),
  hexBytes: asHexBytes,
  upperHexBytes: asHexBytes,
};
const bytes = fc.uint8Array({ maxLength: 40 });

test.each(Object.keys(ENCODINGS))('%s: one patch changes the field, and nothing else', (name) => {
  const { write, read } = FIELDS[name];
  const value = fc.nat(2 ** 31 - 1);
  const property = fc.property(bytes, bytes, value, value, (before, after, stored, computed) => {
    const input = Buffer.concat([before, write(stored), after]);
    const operands = { stored: word(stored), computed: word(computed), integers: true };
    const end = input.length - after.length;
    return ENCODINGS[name].patches(input, operands).some((patch) => {
      const output = applyPatch(input, patch);
      return (
        output.subarray(0, before.length).equals(before) &&
        output.subarray(end).equals(after) &&
        read(output.subarray(before.length, end)) === computed
      );
    });
  });
  fc.assert(property, { seed: 1 });
});

test('a repair makes nested checksums valid, and leaves the data as it was', () => {
  const checksum = (site) => {
    const example = { turn: 0, fromStart: 4 * site, fromEnd: 0 };
    return [site, { computed: 1, encoding: ENCODINGS.bytes, example }] as const;
  };
  const checksums = new Map([0, 1, 2].map(checksum));
  /** The target stops at the first of its checks that fails. */
  const failedChecks = (input: Buffer) =>
    [...checksums.keys()]
      .map((site) => {
        const [stored, data] = [
          input.subarray(4 * site, 4 * site + 4),
          input.subarray(4 * site + 4),
        ];
        return {
          site,
          turn: 0,
          integers: true,
          operands: [stored, createHash('sha1').update(data).digest().subarray(0, 4)],
        };
      })
      .filter(({ operands }) => !operands[0].equals(operands[1]))
      .slice(0, 1);
  const property = fc.property(fc.uint8Array({ minLength: 13, maxLength: 60 }), (input) => {
    const repair = startRepair(Buffer.from(input));
    while (advanceRepair(repair, failedChecks(repair.input), checksums));
    expect(failedChecks(repair.input)).toEqual([]);
    expect(repair.input.subarray(12).equals(input.subarray(12))).toBe(true);
  });
  fc.assert(property, { seed: 1 });
});
