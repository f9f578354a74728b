// The mender stands between the stages and the evaluator. Once a checksum is known, it runs each
// input that fails it again, mended. So every stage works behind checksums without knowing of them.
// The target itself is never changed, and what it does for a mended input it does in any replay.
import { REQUEST, WATCH, type Check } from '../executor/annex.js';
import type { Batch, Executor } from '../executor/executor.js';
import { MODE, OUTCOME } from '../executor/protocol.js';
import type { Evaluator } from '../feedback/evaluator.js';
import { resetDraft } from '../mutators/draft.js';
import type { Entry } from '../queue/corpus.js';
import {
  advanceRepair,
  isPassed,
  startRepair,
  type Checksum,
  type Repair,
} from './checksum-repair.js';

/** The bounds of the part of mutants' cost that goes to mended ones. It follows their finds. */
const SHARE = { least: 1 / 4, most: 15 / 16 };
/** Past cost and finds are halved whenever the cost has come to this. */
const MEMORY = 400_000_000;
/** Logging checks is slow, so a parent whose mutants failed none goes without for so many batches. */
const REST_BATCHES = 7;
/** A checksum is reviewed after every so many repairs. */
const REVIEW = { repairs: 1024, mostFailures: 896 };

/** An input's last run. */
export interface Mended {
  input: Buffer;
  cost: number;
  checks: Check[];
}

export interface Mender {
  /** Mends what is submitted to it. `costOf` and `trace` describe the mended input. */
  readonly evaluator: Evaluator;
  readonly checksums: ReadonlyMap<number, Checksum>;
  learn(site: number, checksum: Checksum): void;
  /** Runs and mends the inputs, as far as the budget and one batch go. It logs all checks at `site`. */
  run(inputs: readonly Buffer[], site?: number): Mended[];
}

interface Run {
  cost: number;
  checks: Check[];
  repair?: Repair;
  /** The last form of the input that did not fail. If mending leads into a bug, a stage goes on with this. */
  survivor?: { input?: Buffer; cost: number };
}

export function createMender(executor: Executor, inner: Evaluator): Mender {
  const { annex } = executor;
  const { draft } = inner;
  const checksums = new Map<number, Checksum>();
  const records = new Map<number, { repairs: number; failures: number }>();
  const resting = new WeakMap<Entry, number>();
  const [plain, mended] = [0, 1].map(() => ({ cost: 1, finds: 0 }));
  /** The last batch, if it was mended. */
  let runs: Run[] | undefined;

  function flushInto(account: typeof plain, batch: Batch<Entry>): void {
    const { newEdges } = inner.totals;
    const cost = inner.flush(batch);
    if (!batch.budget) return;
    account.cost += Math.min(cost, MEMORY / 4);
    account.finds += inner.totals.newEdges - newEdges;
    if (plain.cost + mended.cost < MEMORY) return;
    for (const it of [plain, mended]) [it.cost, it.finds] = [it.cost / 2, it.finds / 2];
  }

  /** Forgets a checksum that most repairs leave failing: the comparison is a search's, and no gate. */
  function review({ steps }: Repair, checks: Check[]): void {
    for (const site of new Set(steps.map(({ check }) => check.site))) {
      const { repairs = 0, failures = 0 } = records.get(site) ?? {};
      const hasFailed = checks.some((check) => check.site === site && !isPassed(check));
      records.set(site, { repairs: repairs + 1, failures: failures + Number(hasFailed) });
      if (repairs < REVIEW.repairs) continue;
      records.delete(site);
      if (failures <= REVIEW.mostFailures) continue;
      checksums.delete(site);
      annex.watch(site, 0);
    }
  }

  /** Runs the submitted inputs as `round`, and returns those of them that must run again. */
  function runRound(round: Run[], account: typeof plain, batch: Batch<Entry>): Run[] {
    const before = inner.execs;
    flushInto(account, { ...batch, request: REQUEST.logChecks });
    const logged = annex.checks();
    const again: Run[] = [];
    for (let slot = 0; slot < inner.execs - before; slot++) {
      const run = (round[slot] ??= { cost: 0, checks: [] });
      run.cost = inner.costOf(slot);
      run.checks = logged.get(slot) ?? [];
      if (executor.outcome(slot) & OUTCOME.failed) continue;
      run.survivor = { input: run.repair?.input, cost: run.cost };
      if (!run.repair && run.checks.length === 0) continue;
      run.survivor.input ??= Buffer.from(executor.input(slot));
      run.repair ??= startRepair(run.survivor.input);
      if (advanceRepair(run.repair, run.checks, checksums)) again.push(run);
      else review(run.repair, run.checks);
    }
    return again;
  }

  /** Returns how many of the inputs fitted into the batch and the budget. */
  function submitAll(inputs: readonly Buffer[]): number {
    if (inner.remaining() <= 0) return 0;
    let count = 0;
    for (let hasRoom = true; hasRoom && count < inputs.length; hasRoom = inner.submit())
      resetDraft(draft, inputs[count++]);
    return count;
  }

  function mendSubmitted(batch: Batch<Entry> = {}): Run[] {
    const all: Run[] = [];
    let waiting = runRound(all, plain, batch);
    if (batch.rival && waiting.length === 0) resting.set(batch.rival, REST_BATCHES);
    for (let count; (count = submitAll(waiting.map(({ repair }) => repair!.input)));)
      waiting = [...runRound(waiting.slice(0, count), mended, batch), ...waiting.slice(count)];
    return all;
  }

  /** Mutants, which come with a budget, are mended in part. Other inputs always are. */
  function isWorthMending({ budget, mode = 0, request, rival }: Batch<Entry>): boolean {
    if (request || mode & MODE.customCrossOver) return false;
    if (!budget) return true;
    const rest = (rival && resting.get(rival)) ?? 0;
    if (rival && rest > 0) resting.set(rival, rest - 1);
    const [plainYield, mendedYield] = [plain, mended].map(({ finds, cost }) => (finds + 1) / cost);
    const earned = mendedYield / (plainYield + mendedYield);
    const share = Math.min(Math.max(earned, SHARE.least), SHARE.most);
    return rest === 0 && mended.cost <= share * (plain.cost + mended.cost);
  }

  const evaluator: Evaluator = {
    ...inner,
    get execs() {
      return inner.execs;
    },
    flush(batch = {}) {
      runs = undefined;
      if (checksums.size === 0) return inner.flush(batch);
      const { cost } = inner.totals;
      if (isWorthMending(batch)) runs = mendSubmitted(batch);
      else flushInto(plain, batch);
      return inner.totals.cost - cost;
    },
    trace(isWanted) {
      runs = undefined;
      if (checksums.size > 0) {
        inner.submit();
        const input = mendSubmitted().at(0)?.survivor?.input;
        if (input) resetDraft(draft, input);
        if (inner.remaining() <= 0) return [];
      }
      return inner.trace(isWanted);
    },
    costOf: (slot) => (runs?.[slot]?.survivor ?? runs?.[slot])?.cost ?? inner.costOf(slot),
  };

  return {
    evaluator,
    checksums,
    learn(site, checksum) {
      checksums.set(site, checksum);
      annex.watch(site, WATCH.mismatches);
    },
    run(inputs, site) {
      if (site !== undefined) annex.watch(site, WATCH.matchesToo);
      const all = submitAll(inputs) > 0 ? mendSubmitted() : [];
      if (site !== undefined) annex.watch(site, 0);
      // Two sites may share their place in the table.
      for (const known of checksums.keys()) annex.watch(known, WATCH.mismatches);
      return all.map(({ cost, checks, repair }, slot) => ({
        input: repair?.input ?? inputs[slot],
        cost,
        checks,
      }));
    },
  };
}
