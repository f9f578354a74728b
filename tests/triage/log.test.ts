import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { UserError } from '../../driver/os/errors.js';
import { classify } from '../../driver/triage/decode/classify.js';
import { parseLog } from '../../driver/triage/decode/log.js';
import { logText, registersWith } from './logs.js';

const seeded = { seed: 1, numRuns: 300 };

const records = [
  { record: 'signal', number: 11, code: 1, address: 8n },
  { record: 'registers', ...registersWith({ rsp: 0x7ffc0000n }) },
  { record: 'stack', code: '8a4708', addresses: [0x401234n], top: [], returns: [], callees: [] },
  { record: 'mapping', line: '00401000-00402000 r-xp 00001000 fe:00 1 /target' },
];
const whole = logText(...records);

test('a whole log is read', () => {
  expect(parseLog(whole, 'log')).toMatchObject({
    traced: true,
    signal: { number: 11, address: 8n },
    stacks: [{ addresses: [0x401234n] }],
    mappings: [{ start: 0x401000n, end: 0x402000n, permissions: 'r-x' }],
  });
});

test('records and fields from a later writer are skipped', () => {
  const later = logText({ record: 'novel' }, ...records.map((known) => ({ ...known, extra: 1 })));
  expect(parseLog(later, 'log')).toEqual(parseLog(whole, 'log'));
});

test('a log cut off anywhere says so', () => {
  for (let length = whole.indexOf('\n'); length < whole.length - 1; length++) {
    expect(() => parseLog(whole.slice(0, length), 'a.jsonl')).toThrow('a.jsonl is cut off');
  }
});

test.each([
  ['', 'is not a cup-fuzz crash log'],
  ['==1==ERROR: AddressSanitizer: heap-buffer-overflow', 'is not a cup-fuzz crash log'],
  ['{"level":"info"}\n', 'is not a cup-fuzz crash log'],
  [whole.replace('"version":1', '"version":2'), 'has log version 2'],
  [whole.replace('"0x8"', '"eight"'), 'is damaged at line 2, in "address"'],
  [whole.replace('{"record":"stack"', 'noise'), 'is damaged at line 4'],
  [logText(), 'names no signal or timeout'],
])('bad log %# is refused with its cause', (content, cause) => {
  expect(() => parseLog(content, 'log')).toThrow(cause);
});

test('a damaged log gives a verdict or a clear error, and nothing else', () => {
  const outcome = (content: string) => {
    try {
      return typeof classify(parseLog(content, 'log')).kind === 'string';
    } catch (error) {
      return error instanceof UserError;
    }
  };
  fc.assert(
    fc.property(fc.nat(whole.length), fc.nat(4), fc.string({ maxLength: 3 }), (at, cut, noise) =>
      outcome(whole.slice(0, at) + noise + whole.slice(at + cut)),
    ),
    seeded,
  );
});
