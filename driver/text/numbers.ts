// Counts, times and ranges in words.

export const grouped = (count: number): string => count.toLocaleString('en-US');

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(seconds: number): string {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  const minutes = Math.floor(whole / 60);
  if (minutes < 60) return `${minutes} min ${whole % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** "0, 4-7, 9" */
export function ranges(positions: number[]): string {
  const all = new Set(positions);
  const starts = positions.filter((position) => !all.has(position - 1));
  const ends = positions.filter((position) => !all.has(position + 1));
  return starts.map((from, at) => (from === ends[at] ? from : `${from}-${ends[at]}`)).join(', ');
}
