// A new stage needs only a factory and a row. These tests add one to the real loop.
import { beforeAll, expect, test } from '@jest/globals';
import { openExecutor } from '../../driver/fuzz/executor/executor.js';
import { createLoop } from '../../driver/fuzz/loop.js';
import { replaceBytes, resetDraft } from '../../driver/fuzz/mutators/draft.js';
import { openBacklog } from '../../driver/fuzz/queue/corpus.js';
import { STAGES } from '../../driver/fuzz/stages/table.js';
import { harness, useWorkspace } from '../cli/command.js';

const { path, write, fuzz } = useWorkspace();
const RUNS = 20_000;
const SEAL = Buffer.from(Float64Array.of(Math.PI).buffer);
let binary: string;

// Comparisons of floating-point numbers are not traced, so no built-in stage can find the seal.
beforeAll(async () => {
  const source = harness(
    `double seal;
     if (size < 8) return 0;
     memcpy(&seal, data + size - 8, 8);
     if (seal == ${Math.PI}) abort();`,
  );
  binary = `${(await fuzz(write('sealed.c', source), 1)).out}/build/target`;
});

async function runLoop(stages, prepare = (loop) => void loop) {
  const limits = { timeoutMs: 10_000, memoryLimitMb: 0, detectLeaks: false };
  const executor = openExecutor({
    target: { binary, args: [], inputMode: 'harness', ...limits },
    maxLength: 64,
    scratch: path('scratch'),
    shouldStop: () => false,
  });
  const failures = new Set();
  const listener = { onFind() {}, onShrink() {}, onFailure: ({ kind }) => failures.add(kind) };
  try {
    const options = { seed: '1', runs: RUNS, dictionary: [], boundsGuidance: true };
    const loop = createLoop({ ...options, executor, listener }, stages);
    prepare(loop);
    while (loop.step());
    return { failures: [...failures], execs: loop.execs() };
  } finally {
    await executor.close();
  }
}

/** This stage appends the seal to each new entry. */
function createSealStage({ corpus, evaluator }) {
  const backlog = openBacklog(corpus);
  const { draft } = evaluator;
  return {
    run() {
      const entry = backlog.take();
      if (!entry) return;
      resetDraft(draft, entry.input);
      if (!replaceBytes(draft, draft.size, 0, SEAL)) return;
      evaluator.submit();
      evaluator.flush();
    },
  };
}

test('the built-in stages do not find the seal', async () => {
  expect(await runLoop(STAGES)).toEqual({ failures: [], execs: RUNS });
});

test.each([{ rate: { usual: 1 / 2, stalled: 1 } }, { share: { least: 1 / 8, most: 1 / 4 } }])(
  'a stage that is added with %j finds it, within the same budget',
  async (schedule) => {
    const stages = [{ create: createSealStage, ...schedule }, ...STAGES];
    expect(await runLoop(stages)).toEqual({ failures: ['abort'], execs: RUNS });
  },
);

test("a stage's backlog has this job's entries, and not those adopted from another job", async () => {
  let backlog;
  const create = ({ corpus }) => void (backlog = openBacklog(corpus));
  await runLoop([{ create, share: { least: 0, most: 1 } }, ...STAGES], (loop) => {
    loop.adopt([Buffer.from('short')]);
    loop.load([Buffer.from('long enough')]);
    expect(Buffer.from(backlog.take().input).toString()).toBe('long enough');
    expect(backlog.take()).toBeUndefined();
  });
});

test('a table in which a stage could never run is refused', async () => {
  const late = { create: createSealStage, share: { least: 0, most: 1 } };
  await expect(runLoop([...STAGES, late])).rejects.toThrow(/must have the share 'rest'/);
});
