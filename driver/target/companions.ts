// OSS-Fuzz keeps a fuzzing binary's dictionary, options and seeds in files beside it.
import { existsSync } from 'node:fs';
import { UserError } from '../os/errors.js';
import { readInput } from '../os/files.js';
import { withoutWrapping } from '../text/encoding.js';

export type Section = Map<string, string>;

export const optionsFileOf = (binary: string): string => `${binary}.options`;

/** Reads `[section]` and `key = value` lines, as Python's configparser does for ClusterFuzz. */
export function parseOptions(text: string, path: string): Map<string, Section> {
  const sections = new Map<string, Section>();
  let current: Section | undefined;
  text.split('\n').forEach((whole, index) => {
    const line = whole.trim();
    if (/^($|[#;])/.test(line)) return;
    const name = /^\[(.+)\]$/.exec(line)?.[1];
    const [, key, value] = /^([^=:]+)[=:](.*)$/s.exec(line) ?? [];
    if (name) sections.set(name, (current = sections.get(name) ?? new Map()));
    else if (current && key) current.set(key.trim().toLowerCase(), value.trim());
    else throw new UserError(`${path}:${index + 1}: expected [section], or key = value below one.`);
  });
  return sections;
}

/** A section of the binary's NAME.options. It is empty if there is no such file or section. */
export function readOptionsSection(binary: string, name: string): Section {
  const path = optionsFileOf(binary);
  const text = existsSync(path) ? withoutWrapping(readInput(path)).toString() : '';
  return parseOptions(text, path).get(name) ?? new Map();
}
