// The harness that the tests of the second build fuzz, and its bugs.
import { readFileSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';

export const USE = 'use-of-uninitialized-value';
export const SOURCE = projectPath('tests/campaign/uses.c');
export const SEEDS = ['V-', 'P-', 'S-', 'W-', 'R-', 'U-'];

const lines = readFileSync(SOURCE, 'utf8').split('\n');
export const commentAt = ({ line }) => lines[line - 1].split('// ')[1];

/** Each bug's kind, by the comment on its line. */
export const casesOf = ({ bugs }) =>
  Object.fromEntries(bugs.map(({ kind, location }) => [commentAt(location), kind]));

export const ALL_CASES = {
  frequent: USE,
  variable: USE,
  'same path': USE,
  'system call': USE,
  wild: USE,
  'unrelated use': USE,
  'unrelated overflow': 'heap-buffer-overflow',
  'over-read': 'heap-buffer-overflow',
};
