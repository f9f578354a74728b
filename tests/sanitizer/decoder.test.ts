// The fault handler's small x86 decoder, against iced-x86 on random instructions.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { scratchFolder } from '../scratch.js';

const iced = createRequire(import.meta.url)('iced-x86');
const { Register, RegisterExt, OpAccess, CpuidFeature, EncodingKind } = iced;
const folder = scratchFolder();

// Not in any processor that runs Linux programs today, or not in user mode.
const FOREIGN =
  /KNC|D3NOW|XOP|FMA4|TBM|LWP|MPX|AMX|KL|CYRIX|ENQCMD|MOVDIR64B|FP16|4FMAPS|4VNNIW|AVX512(ER|PF)|CET|INVEPT|INVVPID|INVPCID|VMX|SEAM|NE_CONVERT|RAO|CMPCCXADD|PTWRITE/;

const byte = fc.integer({ min: 0, max: 255 });
const opening = fc.oneof(
  fc
    .tuple(
      fc.constantFrom([], [0x66], [0xf2], [0xf3], [0xf0]),
      fc.option(fc.integer({ min: 0x40, max: 0x4f }), { nil: undefined, freq: 2 }),
      fc.constantFrom([], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]),
    )
    .map(([prefix, rex, map]) => [...prefix, ...(rex ? [rex] : []), ...map]),
  fc.tuple(fc.constant(0xc5), byte),
  fc
    .tuple(byte, fc.integer({ min: 1, max: 3 }), byte)
    .map(([high, map, last]) => [0xc4, (high & 0xe0) | map, last | ((high & 1) * 0x78)]),
  fc
    .tuple(byte, fc.integer({ min: 1, max: 3 }), byte, byte)
    .map(([high, map, middle, last]) => [
      0x62,
      (high & 0xf0) | map,
      middle | 4 | ((high & 1) * 0x78),
      (last & 0x60) | 8,
    ]),
);
const code = fc
  .tuple(opening, fc.uint8Array({ minLength: 15, maxLength: 15 }))
  .map(([first, rest]) => Buffer.from([...first, ...rest].slice(0, 15)));

function reference(bytes) {
  const decoder = new iced.Decoder(64, bytes, iced.DecoderOptions.None);
  const instruction = decoder.decode();
  const number = (register) => (register === Register.None ? -1 : RegisterExt.number(register));
  const factory = new iced.InstructionInfoFactory();
  const info = factory.info(instruction);
  const [memory, ...others] = info.usedMemory();
  const registers = [instruction.memoryBase, instruction.memoryIndex];
  const relevant =
    memory &&
    others.length === 0 &&
    !instruction.isPrivileged &&
    instruction.flowControl === iced.FlowControl.Next &&
    ![Register.FS, Register.GS].includes(memory.segment) &&
    registers.some((register) => RegisterExt.isGPR64(register)) &&
    registers.every((register) => register === Register.None || RegisterExt.isGPR64(register)) &&
    ![...instruction.cpuidFeatures()].some((feature) => FOREIGN.test(CpuidFeature[feature])) &&
    !/^(l[fgs]s|lar|lsl|ver[rw]|s[gil]dt|str|smsw) |xlat|maskmov(q|dqu)|xsave|xrstor/.test(
      instruction.toString(),
    );
  const used = info
    .usedRegisters()
    .filter(({ register, access }) => RegisterExt.isGPR(register) && access !== OpAccess.None);
  const result = relevant && {
    text: instruction.toString(),
    evex: instruction.encoding === EncodingKind.EVEX,
    base: number(instruction.memoryBase),
    index: number(instruction.memoryIndex),
    displacement: Number(BigInt.asIntN(64, instruction.memoryDisplacement)),
    size: iced.MemorySizeExt.size(instruction.memorySize),
    usesOf: (wanted) =>
      used.filter(({ register }) => number(RegisterExt.fullRegister(register)) === wanted).length,
  };
  for (const object of [info, factory, instruction, decoder]) object.free();
  return result;
}

test('operands, sizes and rewriting agree with iced-x86', async () => {
  const binary = join(folder, 'decode');
  const sources = [
    'tests/sanitizer/programs/decode.c',
    'runtime/x86_64/decode.c',
    'runtime/x86_64/operands.c',
  ];
  await execa(findLlvm().clang, [
    `-I${projectPath('runtime')}`,
    ...sources.map((path) => projectPath(path)),
    '-o',
    binary,
  ]);
  const samples = fc
    .sample(code, { seed: 1, numRuns: 100_000, unbiased: true })
    .map((bytes) => ({ bytes, expected: reference(bytes) }))
    .filter(({ expected }) => expected);
  const { stdout } = await execa(binary, {
    input: samples.map(({ bytes }) => bytes.toString('hex')).join('\n'),
    lines: true,
  });

  const problems = new Map();
  samples.forEach(({ bytes, expected }, position) => {
    const found = JSON.parse(stdout[position]);
    const complain = (problem) =>
      problems.set(
        `${expected.text.split(' ')[0]}: ${problem}`,
        `${expected.text} ${bytes.toString('hex')}`,
      );
    if (!found) return complain('not decoded');
    if (found.base !== expected.base || found.index !== expected.index) complain('registers');
    // 0 stands for "only the object's liveness is checked".
    if (
      found.size > expected.size ||
      (found.size && found.size < expected.size && expected.size <= 64 && !expected.evex)
    )
      complain(`size ${found.size}, not ${expected.size}`);
    if (found.size && found.displacement !== expected.displacement) complain('displacement');
    const replaced = found.base < 0 ? 'index' : 'base';
    const rewritten = reference(Buffer.from(found.rewritten, 'hex'));
    const withoutAddress = (text) => text.replace(/\[.*\]/, '');
    if (
      rewritten[replaced] !== found.spare ||
      withoutAddress(rewritten.text) !== withoutAddress(expected.text)
    )
      complain('rewritten');
    else if (rewritten.usesOf(found.spare) !== 1) complain('the spare register is in use');
  });
  expect(samples.length).toBeGreaterThan(5000);
  expect([...problems].map((problem) => problem.join(' in '))).toEqual([]);
});
