import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { availableParallelism } from 'node:os';
import { translateLibFuzzerFlags } from '../../driver/cli/libfuzzer-flags.js';

const translate = (line) => translateLibFuzzerFlags(line.split(' '));

test.each([
  ['t -runs=5 -seed=2 -max_len=9', 't --runs=5 --seed=2 --max-len=9'],
  ['t -max_total_time=60 -timeout=25', 't --time=60 --timeout=25'],
  [
    't -dict=a=b -rss_limit_mb=0 -detect_leaks=0',
    't --dict=a=b --memory-limit=0 --no-detect-leaks',
  ],
  ['t -runs=-1 -seed=0 -max_len=0 -max_total_time=0 -merge=0 -fork=0 -only_ascii=0', 't'],
  ['t -jobs=1000 -workers=3', 't --jobs=3'],
  ['t -jobs=100000', `t --jobs=${availableParallelism()}`],
  ['t -fork=4 -- -runs=1', 't --jobs=4 -- -runs=1'],
  ['t -merge=1 -max_len=9 -timeout=3 new old', 'merge t --timeout=3 new old'],
  [
    't -std=c11 -march=native -fsanitize=undefined',
    't -std=c11 -march=native -fsanitize=undefined',
  ],
])('%s becomes %s', (line, ours) => {
  expect(translate(line)).toEqual({ argv: ours.split(' '), notes: [] });
});

test('a flag without a meaning here is named, and one that would change the run is refused', () => {
  expect(translate('t -len_control=0')).toEqual({
    argv: ['t'],
    notes: [expect.stringContaining('-len_control is ignored')],
  });
  expect(() => translate('t -print_coverage=1')).toThrow('Use cup-fuzz coverage');
});

test('all other words, and all after --, pass unchanged', () => {
  const other = fc.oneof(fc.string(), fc.constant('-constructor=1'));
  const flags = fc.array(fc.constantFrom('-runs=1', '-merge=1', '-only_ascii=1'));
  fc.assert(
    fc.property(fc.array(other), flags, (before, after) => {
      const argv = [...before, '--', ...after];
      expect(translateLibFuzzerFlags(argv).argv).toEqual(argv);
    }),
    { seed: 1 },
  );
});
