/**
 * Warnings by their topic. A topic is announced once, though its text changes with the figures. A
 * check that has nothing to say gives false.
 */
export type Warnings = Record<string, string | false>;

const LISTED = 3;

/** "a, b, c and 4 more" */
export function listSome(names: string[]): string {
  const more = names.length > LISTED ? ` and ${names.length - LISTED} more` : '';
  return names.slice(0, LISTED).join(', ') + more;
}
