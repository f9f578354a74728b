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

/** Medians with their ranges, and the first variant's ratio to each of the others. */
export function printRatios(
  title: string,
  outcomes: Outcome[],
  variants: string[],
  figure: (outcome: Outcome) => number,
): void {
  const targets = targetsOf(outcomes);
  const samples = targets.map((target) =>
    variants.map((variant) => select(outcomes, target, variant).map(figure)),
  );
  const ratios = samples.map(([ours, ...others]) => others.map((it) => median(ours) / median(it)));
  const cell = (values: number[]): string =>
    values.length < 2
      ? whole(values[0])
      : `${whole(median(values))} (${whole(Math.min(...values))}-${whole(Math.max(...values))})`;
  const [first, ...rest] = variants;
  const means = rest.map((_, column) => fixed(geomean(ratios.map((row) => row[column]))));
  printTable(
    [title, ...variants, ...rest.map((variant) => `${first} / ${variant}`)],
    [
      ...targets.map((name, row) => [name, ...samples[row].map(cell), ...ratios[row].map(fixed)]),
      ...(targets.length > 1 && rest.length > 0
        ? [['geomean', ...variants.map(() => ''), ...means]]
        : []),
    ],
  );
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
