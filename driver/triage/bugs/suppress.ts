// Known bugs that the settings set aside.
import type { Bug } from './bug.js';

/** All that it gives must match. `*` stands for any text. */
export interface Suppression {
  /** A bug's id, or a group's. */
  id?: string;
  kind?: string;
  /** Of the bug's location. In C++ the parameters may be left out. */
  function?: string;
  /** The end of the path of the bug's location. */
  file?: string;
  reason?: string;
}

function matches(pattern: string | undefined, candidates: (string | undefined)[]): boolean {
  if (!pattern) return true;
  const source = pattern
    .trim()
    .replace(/[^\w*]/g, (it) => `\\${it}`)
    .replace(/\*+/g, '.*');
  return candidates.some((text) => text !== undefined && new RegExp(`^${source}$`, 's').test(text));
}

/** Returns a function that gives the reason, which may be empty, for a bug that is suppressed. */
export function suppressor(rules: Suppression[]): (bug: Bug) => string | undefined {
  return ({ id, group, kind, location }) => {
    const parts = location?.file.split('/') ?? [];
    const rule = rules.find(
      (it) =>
        matches(it.id, [id, group]) &&
        matches(it.kind, [kind]) &&
        matches(it.function, [
          location?.function,
          location?.function.replace(/\([^()]*\)[^()]*$/, ''),
        ]) &&
        matches(
          it.file?.replace(/^\.\//, ''),
          parts.map((_, from) => parts.slice(from).join('/')),
        ),
    );
    return rule && (rule.reason ?? '');
  };
}
