import { GENERAL_REGISTERS, type Registers } from '../../driver/triage/decode/log.js';

export function registersWith(values: Partial<Registers>) {
  const zeros = Object.fromEntries(GENERAL_REGISTERS.map((name) => [name, 0n]));
  return { ...zeros, rip: 0x401000n, ...values } as Registers;
}

export function enriched(slot: number, generation: number, field = 0x40001000n) {
  return (1n << 63n) | (BigInt(slot) << 38n) | (BigInt(generation) << 32n) | field;
}

/** Records as a log's text, with words in hexadecimal. */
export function logText(...records: object[]) {
  const all = [{ record: 'cup-log', version: 1, writer: 'tracer' }, ...records, { record: 'end' }];
  const words = (_: string, value: unknown) =>
    typeof value === 'bigint' ? `0x${value.toString(16)}` : value;
  return all.map((record) => `${JSON.stringify(record, words)}\n`).join('');
}
