// The x86 decoder and encoder. It takes a tenth of a second to load, so this folder is imported only
// when a link has assembly.
import { createRequire } from 'node:module';
import type * as Iced from 'iced-x86';

export const iced: typeof Iced = createRequire(import.meta.url)('iced-x86');

/** The general registers, by their numbers in machine code. */
export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI] = [0, 1, 2, 3, 4, 5, 6, 7];

const numbers = new Map<number, number | undefined>();

/** The number of the general register that holds `register`, if any does. */
export function numberOf(register: Iced.Register): number | undefined {
  if (!numbers.has(register)) {
    const { isGPR, fullRegister } = iced.RegisterExt;
    numbers.set(register, isGPR(register) ? fullRegister(register) - iced.Register.RAX : undefined);
  }
  return numbers.get(register);
}

/** The library's objects live in WebAssembly memory, and must be freed. */
export function using<T extends { free(): void }, R>(object: T, use: (object: T) => R): R {
  try {
    return use(object);
  } finally {
    object.free();
  }
}

export function encode(instruction: Iced.Instruction, address = 0): Uint8Array {
  return using(new iced.Encoder(64), (encoder) => {
    encoder.encode(instruction, BigInt(address));
    return encoder.takeBuffer();
  });
}

export function withDecoded<R>(
  bytes: Uint8Array,
  address: number,
  use: (instruction: Iced.Instruction, decoder: Iced.Decoder) => R,
): R {
  return using(new iced.Decoder(64, bytes, iced.DecoderOptions.None), (decoder) => {
    decoder.ip = BigInt(address);
    return using(decoder.decode(), (instruction) => use(instruction, decoder));
  });
}
