import { afl } from './afl.js';
import { cupFuzz } from './cup-fuzz.js';
import { libFuzzer } from './libfuzzer.js';

export const FUZZERS = { 'cup-fuzz': cupFuzz, libFuzzer, 'AFL++': afl };
export type FuzzerName = keyof typeof FUZZERS;
