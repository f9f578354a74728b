// Turns the workers' failures into bugs: replays a few samples, and counts the rest by signature.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Bug, Triage } from '../triage/index.js';
import { attempt } from './files.js';
import { crashInputPath, readFindings, saveHits, saveNewFinding } from './folder.js';
import type { Finding, Folder } from './folder.js';
import type { Sample } from './messages.js';

/** These depend on the machine's load, or on earlier inputs; only a replay makes them a bug. */
const CIRCUMSTANTIAL_KINDS = new Set(['timeout', 'out-of-memory', 'memory-leak', 'signal']);

export interface LedgerOptions {
  folder: Folder;
  triage: Triage;
  command: string[];
  /** How long the campaign's earlier runs took. */
  earlierSeconds: number;
  onNewBug(finding: Finding): void;
}

export interface Ledger {
  /** Returns whether the sample shows a bug, new or known. One call at a time. */
  examine(sample: Sample): Promise<boolean>;
  count(signature: number, hits: number): void;
  /** Writes out the hit counts that have changed. */
  save(): void;
  /** Records the crashes that never reproduced, and saves. */
  finish(): void;
  findings(): Finding[];
  /** The ids of the bugs that were hit in this run. */
  readonly hitIds: ReadonlySet<string>;
}

function unreproducedBug(kind: string): Bug {
  return {
    id: `unreproduced-${kind}`,
    kind,
    meaning: 'a crash that does not reproduce',
    signal: null,
    access: null,
    capability: null,
    location: null,
    pointer: null,
    detail:
      'This input crashed while fuzzing, but not on its own. The crash depends on state that ' +
      'earlier inputs left behind, or on chance.',
    origin: null,
    stack: [],
    traced: true,
  };
}

export function createLedger(options: LedgerOptions): Ledger {
  const { folder, triage, command, earlierSeconds, onNewBug } = options;
  const byId = new Map(readFindings(folder).map((finding) => [finding.bug.id, finding]));
  const bySignature = new Map<number, Finding>();
  const unexplained = new Map<number, { sample: Sample; hits: number }>();
  const unsaved = new Set<Finding>();
  const hitIds = new Set<string>();
  const inputPath = join(folder.scratch, 'replay-input');
  const logPath = join(folder.scratch, 'replay-log');

  function addHits(finding: Finding, hits: number): void {
    finding.hits += hits;
    unsaved.add(finding);
    hitIds.add(finding.bug.id);
  }

  function record(
    { bug, output }: Pick<Finding, 'bug' | 'output'>,
    sample: Sample,
    hits: number,
    log: string | null,
  ): Finding {
    const known = byId.get(bug.id);
    if (known) {
      addHits(known, hits);
      return known;
    }
    const firstSeenSeconds = Number((earlierSeconds + sample.seconds).toFixed(3));
    const input = crashInputPath(folder, bug.id);
    const finding = { bug, output, input, hits, firstSeenSeconds, command };
    saveNewFinding(folder, finding, sample.input, log);
    byId.set(bug.id, finding);
    hitIds.add(bug.id);
    onNewBug(finding);
    return finding;
  }

  function count(signature: number, hits: number): void {
    const finding = bySignature.get(signature);
    const waiting = unexplained.get(signature);
    if (finding) addHits(finding, hits);
    else if (waiting) waiting.hits += hits;
  }

  async function examine(sample: Sample): Promise<boolean> {
    const { signature } = sample;
    if (!bySignature.has(signature) || sample.reachedNewEdge) {
      attempt(`write ${inputPath}`, 'Check the disk.', () =>
        writeFileSync(inputPath, sample.input),
      );
      const replay = await triage.replay(inputPath, logPath);
      if (replay.reproduced) {
        const hits = 1 + (unexplained.get(signature)?.hits ?? 0);
        const finding = record(replay, sample, hits, logPath);
        unexplained.delete(signature);
        if (!bySignature.has(signature)) bySignature.set(signature, finding);
        return true;
      }
    }
    if (!bySignature.has(signature) && !unexplained.has(signature)) {
      unexplained.set(signature, { sample, hits: 0 });
    }
    count(signature, 1);
    return bySignature.has(signature) || !CIRCUMSTANTIAL_KINDS.has(sample.kind);
  }

  function save(): void {
    for (const finding of unsaved) saveHits(folder, finding);
    unsaved.clear();
  }

  function finish(): void {
    for (const { sample, hits } of unexplained.values()) {
      if (CIRCUMSTANTIAL_KINDS.has(sample.kind)) continue;
      record({ bug: unreproducedBug(sample.kind), output: '' }, sample, hits, null);
    }
    save();
  }

  return { examine, count, save, finish, findings: () => [...byId.values()], hitIds };
}
