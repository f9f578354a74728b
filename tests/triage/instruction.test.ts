import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { decodeInstruction } from '../../driver/triage/decode/instruction.js';
import { GENERAL_REGISTERS, type Registers } from '../../driver/triage/decode/log.js';
import { enriched, registersWith } from './logs.js';

const seeded = { seed: 1, numRuns: 300 };
const word = fc.bigInt(0n, 2n ** 64n - 1n);
const pointer = enriched(7, 1);

const operandsOf = (hex: string, registers: Partial<Registers>) =>
  decodeInstruction(Buffer.from(hex, 'hex'), registersWith(registers))?.operands;

test('the address is base + index * scale + displacement, for every register', () => {
  const index = fc.nat(15).filter((number) => GENERAL_REGISTERS[number] !== 'rsp');
  const values = fc.array(word, { minLength: 16, maxLength: 16 });
  fc.assert(
    fc.property(values, fc.nat(15), index, fc.nat(3), fc.integer(), (all, b, i, shift, offset) => {
      // mov %rax, offset(b, i, 1 << shift)
      const code = Buffer.alloc(8);
      code.set([0x48 | ((i >> 3) << 1) | (b >> 3), 0x89, 0x84]);
      code[3] = (shift << 6) | ((i & 7) << 3) | (b & 7);
      code.writeInt32LE(offset, 4);
      const registers = Object.fromEntries(GENERAL_REGISTERS.map((name, n) => [name, all[n]]));
      const address = BigInt.asUintN(64, all[b] + (all[i] << BigInt(shift)) + BigInt(offset));
      expect(operandsOf(code.toString('hex'), registers)).toMatchObject([
        { address, type: 'write', size: 8 },
      ]);
    }),
    seeded,
  );
});

test.each([
  ['movzwl (%rdi), %eax', '0fb707', 'read', 2],
  ['addl $1, (%rdi)', '830701', 'write', 4],
  ['vmovdqu (%rdi), %ymm0', 'c5fe6f07', 'read', 32],
  ['rep stosq', 'f348ab', 'write', 8],
])('%s', (_, hex, type, size) => {
  expect(operandsOf(hex, { rdi: pointer })).toMatchObject([{ address: pointer, type, size }]);
});

test('the root is the enriched register, even as the index beside a negative base', () => {
  const registers = { rdi: BigInt.asUintN(64, -3n), rsi: pointer };
  // movb (%rdi,%rsi), %al
  expect(operandsOf('8a0437', registers)).toMatchObject([{ address: pointer - 3n, root: pointer }]);
});

test('any bytes decode to operands inside 64 bits, or to nothing', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 15 }), word, (bytes, rax) => {
      const operands = decodeInstruction(bytes, registersWith({ rax }))?.operands ?? [];
      return operands.every(({ address }) => address === BigInt.asUintN(64, address));
    }),
    seeded,
  );
});
