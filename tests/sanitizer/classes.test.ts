// AddressSanitizer's classes of bug that have an option. The runtime and triage must name each alike.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { classify } from '../../driver/triage/decode/classify.js';
import { parseLog } from '../../driver/triage/decode/log.js';
import { scratchFolder } from '../scratch.js';

const folder = scratchFolder();
const binary = join(folder, 'program');
const STRICT = 'allocator_may_return_null=0';

beforeAll(async () => {
  const source = projectPath('tests/sanitizer/programs/classes.cpp');
  await execa(projectPath('bin/cup-c++'), ['-w', '-O2', source, '-o', binary]);
});

test.each([
  [
    'wrong_size',
    'new-delete-type-mismatch',
    'deleted with 8 bytes',
    '',
    'new_delete_type_mismatch=0',
  ],
  [
    'wrong_alignment',
    'new-delete-type-mismatch',
    'alignment of 64',
    '',
    'new_delete_type_mismatch=0',
  ],
  ['cookie', 'heap-buffer-overflow', undefined, '', 'poison_array_cookie=0'],
  ['negative_size', 'negative-size-param', 'the size was -2', '', undefined],
  ['memory_overlaps', 'memcpy-param-overlap', '2 bytes before', '', 'replace_intrin=0'],
  ['string_overlaps', 'strcpy-param-overlap', '1 byte after', '', 'replace_str=0'],
  ['too_big', 'allocation-size-too-big', '9223372036854775807 bytes', STRICT, ''],
  ['calloc_overflow', 'calloc-overflow', 'times 4 bytes', STRICT, ''],
  ['reallocarray_overflow', 'reallocarray-overflow', 'times 4 bytes', STRICT, ''],
  ['bad_memalign', 'invalid-allocation-alignment', 'aligned to 17', STRICT, ''],
  ['bad_aligned_alloc', 'invalid-aligned-alloc-alignment', 'aligned to 17', STRICT, ''],
  ['bad_posix_memalign', 'invalid-posix-memalign-alignment', 'aligned to 2', STRICT, ''],
])('%s is a %s', async (scenario, kind, detail, on, off) => {
  const log = join(folder, `${scenario}.log`);
  const run = (options) =>
    execa(binary, [scenario], { env: { ASAN_OPTIONS: options, CUP_LOG: log }, reject: false });
  expect((await run(on)).stderr).toContain(`cup: ${kind}: `);
  const verdict = classify(parseLog(readFileSync(log, 'utf8'), log));
  expect([verdict.kind, verdict.detail]).toEqual([kind, detail && expect.stringContaining(detail)]);
  if (off !== undefined) expect(await run(off)).toMatchObject({ stderr: '', exitCode: 0 });
});
