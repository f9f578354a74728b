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
  ['t -runs=-1 -seed=0 -max_len=0 -max_total_time=0 -merge=0 -fork=0 -minimize_crash=0', 't'],
  ['t -jobs=1000 -workers=3', 't --jobs=3'],
  ['t -jobs=100000', `t --jobs=${availableParallelism()}`],
  ['t -fork=4 -- -runs=1', 't --jobs=4 -- -runs=1'],
  ['t -merge=1 -timeout=3 new old', 'merge t --timeout=3 new old'],
  ['t -only_ascii=1 -detect_leaks=1', 't --only-ascii --detect-leaks'],
  [
    't -minimize_crash=1 -runs=9 -max_total_time=2 -exact_artifact_path=small big',
    'minimize --artifact-prefix=./ t --runs=9 --time=2 --out=small big',
  ],
  [
    't -runs=1 -ignore_remaining_args=1 -mtriple=x -runs=2',
    't --runs=1 -- -ignore_remaining_args=1 -mtriple=x -runs=2',
  ],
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

test('a flag that a merge has no use for is named, and so is a second memory limit', () => {
  expect(translate('t -merge=1 -max_len=9 -rss_limit_mb=9 -malloc_limit_mb=1 new old')).toEqual({
    argv: ['merge', 't', '--memory-limit=9', 'new', 'old'],
    notes: ['-max_len', '-malloc_limit_mb'].map((name) => expect.stringContaining(name)),
  });
});

test("a flag that is not libFuzzer's is not given to the compiler", () => {
  expect(() => translate('t -fuzz_level=2')).toThrow('put it after --');
});

// These are the names of all the flags of LLVM 19's libFuzzer.
const ALL_FLAGS = `verbosity seed runs max_len len_control seed_inputs keep_seed cross_over
  cross_over_uniform_dist mutate_depth reduce_depth shuffle prefer_small timeout error_exitcode
  timeout_exitcode max_total_time help fork fork_corpus_groups ignore_timeouts ignore_ooms
  ignore_crashes merge set_cover_merge stop_file merge_inner merge_control_file minimize_crash
  cleanse_crash minimize_crash_internal_step features_dir mutation_graph_file use_counters use_memmem
  use_value_profile use_cmp shrink reduce_inputs jobs workers reload report_slow_units only_ascii dict
  artifact_prefix exact_artifact_path print_pcs print_funcs print_final_stats print_corpus_stats
  print_coverage print_full_coverage dump_coverage handle_segv handle_bus handle_abrt handle_ill
  handle_fpe handle_int handle_term handle_xfsz handle_usr1 handle_usr2 handle_winexcept close_fd_mask
  detect_leaks purge_allocator_interval trace_malloc rss_limit_mb malloc_limit_mb exit_on_src_pos
  exit_on_item ignore_remaining_args focus_function entropic entropic_feature_frequency_threshold
  entropic_number_of_rarest_features entropic_scale_per_exec_time analyze_dict use_clang_coverage
  data_flow_trace collect_data_flow`.split(/\s+/);

test("each of libFuzzer's flags is translated, named as ignored, or refused", () => {
  const fateOf = (name) => {
    try {
      const { argv, notes } = translate(`t -${name}=1`);
      if (notes.length > 0) return notes[0].includes(`-${name} is ignored`);
      return argv.length > 1 && argv.find((word) => /^-[^-]|^--$/.test(word)) !== `-${name}=1`;
    } catch (error) {
      return error.message.includes(`-${name} is not supported`);
    }
  };
  expect(ALL_FLAGS.filter((name) => !fateOf(name))).toEqual([]);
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
