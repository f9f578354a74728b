export interface Candidate {
  size: number;
  features: Uint32Array;
}

/**
 * Chooses candidates that together have every feature that `held` lacks. None of them is redundant,
 * and short ones are preferred because they are cheaper to mutate.
 */
export function chooseCover<T extends Candidate>(candidates: T[], held: Candidate[] = []): T[] {
  const holders = new Map<number, number>();
  const holdersOf = (feature: number): number => holders.get(feature) ?? 0;
  const count = ({ features }: Candidate, change: number): void =>
    features.forEach((feature) => holders.set(feature, holdersOf(feature) + change));
  for (const candidate of held) count(candidate, 1);

  const chosen: T[] = [];
  for (const candidate of candidates.toSorted((a, b) => a.size - b.size)) {
    if (candidate.features.every((feature) => holdersOf(feature) > 0)) continue;
    count(candidate, 1);
    chosen.push(candidate);
  }
  // Longer inputs that came later may have all that an earlier one was chosen for.
  return chosen.reverse().filter((candidate) => {
    const isNeeded = candidate.features.some((feature) => holdersOf(feature) === 1);
    if (!isNeeded) count(candidate, -1);
    return isNeeded;
  });
}
