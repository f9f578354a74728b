// Markdown tables of medians: a row a target, a column a variant.
import { geomean, median, printTable } from '../measure.js';
import type { Outcome } from './trials.js';

const whole = (value: number): string =>
  Number.isFinite(value) ? Math.round(value).toLocaleString('en-US') : 'none';
const fixed = (value: number): string => (Number.isFinite(value) ? value.toFixed(2) : 'none');

export const speed = ({ execs, seconds }: Outcome): number => execs / seconds;

function targetsOf(outcomes: Outcome[]): string[] {
  return [...new Set(outcomes.map(({ target }) => target))].sort((a, b) => a.localeCompare(b));
}

function select(outcomes: Outcome[], target: string, variant: string): Outcome[] {
  return outcomes.filter((outcome) => outcome.target === target && outcome.variant === variant);
}

type Figure = (outcome: Outcome) => number;

function withRange(values: number[]): string {
  const range = ` (${whole(Math.min(...values))}-${whole(Math.max(...values))})`;
  return whole(median(values)) + (values.length > 1 ? range : '');
}

export function printMedians(
  title: string,
  outcomes: Outcome[],
  variants: string[],
  figure: Figure,
): void {
  const row = (target: string): string[] => [
    target,
    ...variants.map((variant) => whole(median(select(outcomes, target, variant).map(figure)))),
  ];
  printTable([title, ...variants], targetsOf(outcomes).map(row));
}

/**
 * Medians with their ranges, and the first variant's ratio to each of the others. With `best`, there
 * is one ratio of that name, to the highest of the others.
 */
export function printRatios(
  title: string,
  outcomes: Outcome[],
  variants: string[],
  figure: Figure,
  best?: string,
): void {
  const targets = targetsOf(outcomes);
  const samples = targets.map((target) =>
    variants.map((variant) => select(outcomes, target, variant).map(figure)),
  );
  const [first, ...rest] = variants;
  const rivals = best && rest.length > 0 ? [best] : rest;
  const ratios = samples.map(([ours, ...others]) => {
    const all = others.map((it) => median(ours) / median(it));
    return rivals === rest ? all : [Math.min(...all)];
  });
  const means = rivals.map((_, column) => fixed(geomean(ratios.map((row) => row[column]))));
  const rows = targets.map((name, row) => [
    name,
    ...samples[row].map(withRange),
    ...ratios[row].map(fixed),
  ]);
  if (targets.length > 1 && rest.length > 0)
    rows.push(['geomean', ...variants.map(() => ''), ...means]);
  printTable([title, ...variants, ...rivals.map((rival) => `${first} / ${rival}`)], rows);
}

/** For each target, two variants' edges after each of `times`, the last of which is the end. */
export function printCurves(outcomes: Outcome[], variants: string[], times: number[]): void {
  for (const target of targetsOf(outcomes)) {
    const row = (title: string, figure: Figure): string[] => {
      const [ours, theirs] = variants.map((it) => median(select(outcomes, target, it).map(figure)));
      return [title, whole(ours), whole(theirs), fixed(ours / theirs)];
    };
    printTable(
      [target, ...variants, variants.join(' / ')],
      [
        ...times.map((seconds, index) =>
          row(
            `edges at minute ${Number((seconds / 60).toFixed(2))}`,
            (it) => it.curve[index] ?? it.edges,
          ),
        ),
        row('executions a second', speed),
        row('mean bytes of an input', ({ meanLength }) => meanLength),
        row('failures', ({ failures }) => failures),
      ],
    );
  }
}

/** A trial that finds nothing counts as slower than all that do. */
export function printTimesToBug(outcomes: Outcome[], variants: string[], limit: number): void {
  const row = (target: string, variant: string): string[] => {
    const trials = select(outcomes, target, variant);
    const middle = (figure: 'wallSeconds' | 'execs'): number =>
      median(trials.map((trial) => (trial.foundOverflow ? trial[figure] : Infinity)));
    return [
      target,
      variant,
      `${trials.filter((trial) => trial.foundOverflow).length} of ${trials.length}`,
      middle('wallSeconds') === Infinity ? `over ${limit}` : fixed(middle('wallSeconds')),
      whole(middle('execs')),
    ];
  };
  printTable(
    ['bug', '', `found in ${limit} s`, 'median seconds, with start-up', 'median executions'],
    targetsOf(outcomes).flatMap((target) => variants.map((variant) => row(target, variant))),
  );
}
