// Runs LLVM's optimiser so that the source's accesses decide what is reported, at every level. Its
// pipeline is cut into three stages. Before the first, doubtful accesses are marked and their
// objects hidden; after each, whatever has become provable is given back to the next.
import { readBody } from '../analysis/body.js';
import { isChecked } from '../analysis/opt-outs.js';
import { coverArrayCookies } from '../early/array-cookies.js';
import { withdrawFromCalls, withdrawFromFunctions } from '../early/assumptions.js';
import { foldConstantPointers } from '../early/constant-pointers.js';
import { hideObjects, hideStoredAddresses, revealObjects, unhideObjects } from '../early/hiding.js';
import { keepAccesses, releaseMarkers, tidyMarkers } from '../early/keeping.js';
import { markCopies, tidyCopies } from '../early/overlaps.js';
import { comparePlacedMappings } from '../early/placed-mappings.js';
import { markRebased, storedSums } from '../early/rebase.js';
import type { Value } from '../llvm/api.js';
import { runPasses, type Tuning, type Unit } from '../llvm/module.js';
import { nameLocals } from '../llvm/names.js';
import { definitionsOf } from '../llvm/values.js';
import { distrustAliasChecks } from '../rewrite/alias-checks.js';
import { leaveCopiesToLibrary } from '../rewrite/overlaps.js';

export type OptimizationLevel = '0' | '1' | '2' | '3' | 's' | 'z';

export const codegenLevel = (level: OptimizationLevel): number =>
  /\d/.test(level) ? Number(level) : 2;

// The C API's text for this pass asks it to verify that one iteration was enough.
const COMBINE = 'instcombine<no-verify-fixpoint>';
const TIDY_BRANCHES = 'simplifycfg<switch-range-to-icmp>';

/** Inlines the small functions through which most locals are used, and does little else. */
const INLINING = 'function(lower-expect),cgscc(inline,function(sroa,early-cse,simplifycfg))';

/**
 * The first half of `default<On>`. That of -O3 would move loads out of the functions that make
 * them, and so out of the reports' stacks.
 */
const simplification = (level: OptimizationLevel): string =>
  `thinlto-pre-link<O${level === '3' ? '2' : level}>`;

/**
 * The second half, which has no name of its own. `opt -print-pipeline-passes` lists it. The first of
 * its two parts ends with the passes that make two versions of a loop. It leaves out
 * `rel-lookup-table-converter`, which would derive a pointer to one object from that to another.
 */
function vectorization(level: OptimizationLevel, tuning: Tuning): [string, string] {
  const vectorizes = level !== '1' && level !== 'z';
  const { vectorize = vectorizes, slpVectorize = vectorizes, unrollLoops = level !== '1' } = tuning;
  const loopOptions = [
    ...(unrollLoops ? [] : ['interleave-forced-only']),
    ...(vectorize ? [] : ['vectorize-forced-only']),
  ];
  const versioning = [
    // These four do what the released markers were in the way of.
    ...[TIDY_BRANCHES, COMBINE, 'aggressive-instcombine'],
    ...(level === '3' ? ['loop-mssa(simple-loop-unswitch<nontrivial>)', TIDY_BRANCHES] : []),
    ...['float2int', 'lower-constant-intrinsics'],
    `loop(loop-rotate<${level === 'z' ? 'no-' : ''}header-duplication>,loop-deletion)`,
    ...['loop-distribute', 'inject-tli-mappings'],
    `loop-vectorize<${loopOptions.join(';')}>`,
    ...['infer-alignment', 'loop-load-elim'],
  ];
  const tidying = [
    COMBINE,
    'simplifycfg<forward-switch-cond;switch-range-to-icmp;switch-to-lookup;no-keep-loops>',
    ...(slpVectorize ? ['slp-vectorizer'] : []),
    ...['vector-combine', COMBINE],
    ...(unrollLoops ? [`loop-unroll<O${codegenLevel(level)}>`] : []),
    ...['sroa<preserve-cfg>', 'infer-alignment', COMBINE, 'loop-mssa(licm)'],
    ...['alignment-from-assumptions', 'loop-sink', 'instsimplify', 'div-rem-pairs'],
    'simplifycfg<switch-range-to-icmp;speculate-unpredictables>',
    // Gives each loop a block before it, for the lookups and checks that move out.
    'loop-simplify',
  ];
  return [
    `elim-avail-extern,rpo-function-attrs,recompute-globalsaa,function<eager-inv>(${versioning.join(',')})`,
    `require<globals-aa>,function<eager-inv>(${tidying.join(',')}),globaldce,constmerge`,
  ];
}

// As at -O0, so that a coroutine's frame is a heap object and no marker has to cross a suspension.
const COROUTINES = 'coro-cond(coro-early,cgscc(coro-split),coro-cleanup,globaldce)';

function shield(unit: Unit, level: number): void {
  runPasses(unit, COROUTINES, level);
  withdrawFromFunctions(unit);
  foldConstantPointers(unit);
  const sums = new Map<Value, Value[]>();
  for (const fn of definitionsOf(unit)) {
    const body = readBody(unit, fn);
    sums.set(fn, storedSums(body));
    hideStoredAddresses(body);
  }
  runPasses(unit, 'function(mem2reg)', level);
  for (const [fn, stored] of sums) {
    const body = readBody(unit, fn);
    withdrawFromCalls(body);
    hideObjects(body);
    if (isChecked(fn)) {
      keepAccesses(body);
      markCopies(body);
    }
    if (stored.length > 0) markRebased(body, stored);
  }
}

// A local may hold the address of another, which can be proved only once the first is in registers.
const REVEALING_ROUNDS = 6;

function reveal(unit: Unit, level: number): void {
  let changed: Set<Value> | undefined;
  for (let round = 0; round < REVEALING_ROUNDS; round++) {
    tidyCopies(unit);
    changed = revealObjects(unit, changed);
    if (changed.size === 0) break;
    runPasses(unit, 'function(sroa)', level);
  }
  tidyMarkers(unit);
}

function optimize(unit: Unit, level: OptimizationLevel, tuning: Tuning): void {
  const speed = codegenLevel(level);
  if (speed > 0) shield(unit, speed);
  definitionsOf(unit).forEach(nameLocals);
  if (speed === 0) {
    runPasses(unit, 'default<O0>', speed);
    for (const fn of definitionsOf(unit).filter(isChecked)) markCopies(readBody(unit, fn));
    return;
  }
  runPasses(unit, INLINING, speed);
  reveal(unit, speed);
  runPasses(unit, simplification(level), speed, { unrollLoops: tuning.unrollLoops });
  reveal(unit, speed);
  // A store that is going to be deleted must be gone before its marker is judged.
  runPasses(unit, `function(${level === '1' ? 'dse,' : ''}adce,${TIDY_BRANCHES})`, speed);
  for (const fn of definitionsOf(unit)) releaseMarkers(readBody(unit, fn));
  const [versioning, tidying] = vectorization(level, tuning);
  runPasses(unit, versioning, speed, { vectorize: true, unrollLoops: true });
  distrustAliasChecks(unit);
  runPasses(unit, tidying, speed, { vectorize: true, unrollLoops: true });
  unhideObjects(unit);
  tidyCopies(unit);
}

/** The markers of accesses that the optimiser deleted remain, for the checks to find. */
export function runOptimizer(unit: Unit, level: OptimizationLevel, tuning: Tuning): void {
  coverArrayCookies(unit);
  comparePlacedMappings(unit);
  optimize(unit, level, tuning);
  leaveCopiesToLibrary(unit);
}
