// A campaign's bugs: each crash is filed under one, and the folder is kept in step.
import type { Bug } from '../triage/bugs/bug.js';
import { newFinding, reachOf, widenReach, withConsequencesOf } from '../triage/bugs/finding.js';
import type { Suppression } from '../triage/bugs/suppress.js';
import { isSameBug } from '../triage/dedup/bucket.js';
import type { Case } from '../triage/replay/recorder.js';
import type { Crash } from '../triage/replay/replayer.js';
import { markSuppressed } from '../triage/suppression.js';
import * as crashes from './bug-folders.js';
import type { StoredFinding } from './bug-folders.js';
import type { Folder } from './folder.js';

export interface BugStoreOptions {
  folder: Folder;
  /** See `Finding.command`. */
  command: string[];
  suppress: Suppression[];
  /** A bug is new, or back again. It is on disk by now. */
  onBug(finding: StoredFinding, all: readonly StoredFinding[]): void;
}

export interface BugStore {
  readonly findings: readonly StoredFinding[];
  /** The ids of the bugs that were hit since it was opened. */
  readonly hitIds: ReadonlySet<string>;
  /** Files a crash that was seen after so many seconds of fuzzing. */
  file(crash: Crash, shown: Case, seconds: number, hits: number): StoredFinding;
  count(finding: StoredFinding, hits: number): void;
  /** Records how far outside its object another crash of the bug went. */
  measure(finding: StoredFinding, bug: Bug, input: Uint8Array): void;
  /** Makes this crash the one that the bug's report describes. */
  represent(finding: StoredFinding, crash: Crash, shown: Case): void;
  /**
   * Does the same for a crash of another build, and forgets what was learnt from the earlier build.
   */
  renew(finding: StoredFinding, crash: Crash, shown: Case): void;
  /** Folds a bug into the one that it has turned out to be, or to come of. */
  merge(absorbed: StoredFinding, into: StoredFinding): void;
  update(finding: StoredFinding, change: Partial<StoredFinding>): void;
  /** Writes out the counts and the updates. Every other change is written when it is made. */
  save(): void;
}

export function openBugStore({ folder, command, suppress, onBug }: BugStoreOptions): BugStore {
  const findings = crashes.readFindings(folder);
  const unsaved = new Set<StoredFinding>();
  const hitIds = new Set<string>();
  const whence = { command, directory: process.cwd() };
  markSuppressed(findings, suppress);

  function update(finding: StoredFinding, change: Partial<StoredFinding>): void {
    unsaved.add(Object.assign(finding, change));
  }

  function count(finding: StoredFinding, hits: number): void {
    update(finding, { hits: finding.hits + hits });
    hitIds.add(finding.bug.id);
  }

  function measure(finding: StoredFinding, bug: Bug, input: Uint8Array): void {
    // Every stored input of a bug must show it under the same conditions.
    if (bug.failedAllocation && !finding.bug.failedAllocation) return;
    if (widenReach(finding, bug)) crashes.saveVariant(folder, finding, 'furthest', input);
    unsaved.add(finding);
  }

  function represent(finding: StoredFinding, { bug, output, log }: Crash, shown: Case): void {
    const cycle = [...new Set([...finding.bug.cycle, ...bug.cycle])];
    const renamed = { ...withConsequencesOf(finding.bug, bug), id: finding.bug.id, cycle };
    Object.assign(finding, { ...whence, output, bug: renamed });
    if (log === null) crashes.saveFinding(folder, finding);
    else crashes.replaceCase(folder, finding, shown, log);
  }

  function renew(finding: StoredFinding, crash: Crash, shown: Case): void {
    const isBack = finding.status === 'fixed';
    const change: Partial<StoredFinding> = isBack ? { status: 'back', nowHits: null } : {};
    update(finding, { ...change, reach: reachOf(crash.bug), influence: null, isStudied: false });
    represent(finding, crash, shown);
    if (isBack) onBug(finding, findings);
  }

  function file(crash: Crash, shown: Case, seconds: number, hits: number): StoredFinding {
    const { bug, output, log } = crash;
    const known = findings.find((finding) => isSameBug(finding.bug, bug));
    if (known) {
      count(known, hits);
      known.bug = withConsequencesOf(bug, known.bug);
      if (known.status === 'fixed') renew(known, crash, shown);
      else if (known.earlierInputs > 0 && shown.earlier.length === 0 && !bug.failedAllocation)
        renew(known, crash, shown);
      // A bug that needs no failing allocation is shown without one.
      else if (known.bug.failedAllocation && !bug.failedAllocation && log !== null)
        renew(known, crash, shown);
      else measure(known, bug, shown.input);
      return known;
    }
    const described = newFinding(bug, {
      ...whence,
      output,
      hits: Math.max(hits, 1),
      firstSeenSeconds: Number(seconds.toFixed(3)),
      reproduces: log === null ? 'never' : 'always',
    });
    const finding = crashes.saveNewFinding(folder, described, shown, log);
    markSuppressed([finding], suppress);
    findings.push(finding);
    findings.sort(crashes.byFirstSighting);
    hitIds.add(bug.id);
    onBug(finding, findings);
    return finding;
  }

  function merge(absorbed: StoredFinding, into: StoredFinding): void {
    update(into, {
      hits: into.hits + absorbed.hits,
      signatures: [...into.signatures, ...absorbed.signatures],
    });
    crashes.saveFinding(folder, into);
    crashes.removeFinding(folder, absorbed);
    findings.splice(findings.indexOf(absorbed), 1);
  }

  function save(): void {
    for (const finding of unsaved) crashes.saveFinding(folder, finding);
    unsaved.clear();
  }

  return { findings, hitIds, file, count, measure, represent, renew, merge, update, save };
}
