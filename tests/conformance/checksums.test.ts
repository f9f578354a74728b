// From one valid seed, libpng with its checksums must get nearly as far as it does without them.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { scratchFolder } from '../scratch.js';

const RUNS = 600_000;
const SEEDS = [1, 2, 3];
const QUICK = ['--json', '--no-minimize', '--no-blockers'];
// The code that computes the checksums has no coverage, since only one side would reach it.
const BUILD = `grep -v "define PNG_.*WRITE" png/scripts/pnglibconf.h.prebuilt | grep -v SAVE_INT_32 >png/pnglibconf.h
  "$CC" -O2 -w -c zlib/crc32.c zlib/adler32.c
  "$CC" -O2 -w -fsanitize=fuzzer -Izlib -Ipng "$HARNESS" crc32.o adler32.o -o target \\
    zlib/inflate.c zlib/inffast.c zlib/inftrees.c zlib/zutil.c png/png.c png/pngerror.c \\
    png/pngget.c png/pngmem.c png/pngread.c png/pngrio.c png/pngrtran.c png/pngrutil.c \\
    png/pngset.c png/pngtrans.c -DNO_GZIP`;

const cwd = scratchFolder();

async function meanEdges(name: string, env = {}) {
  const edges: number[] = [];
  for (const seed of SEEDS) {
    const flags = [`--runs=${RUNS}`, `--seed=${seed}`, `--out=${name}-${seed}`];
    const { stdout } = await execa(
      projectPath('bin/cup-fuzz'),
      ['./target', '--corpus=png/contrib/pngsuite/basn2c08.png', ...QUICK, ...flags],
      { cwd, env, reject: false },
    );
    edges.push(JSON.parse(stdout).edges);
  }
  console.log(`Edges with checksums ${name}: ${edges.join(', ')}`);
  return edges.reduce((sum, count) => sum + count) / edges.length;
}

test('libpng reaches 0.9 of the edges that it reaches with its checksums off', async () => {
  await unpackSource('libpng', join(cwd, 'png'));
  await unpackSource('zlib', join(cwd, 'zlib'));
  const env = {
    CC: projectPath('bin/cup-cc'),
    HARNESS: projectPath('tests/conformance/checksums.c'),
  };
  await execa('sh', ['-ec', BUILD], { cwd, env });
  const [on, off] = await Promise.all([
    meanEdges('on'),
    meanEdges('off', { IGNORE_CHECKSUMS: '1' }),
  ]);
  expect(on / off).toBeGreaterThanOrEqual(0.9);
});
