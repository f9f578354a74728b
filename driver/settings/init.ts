// `cup-fuzz init`: a settings file with a target for each harness that can be found.
import { readFileSync, readdirSync } from 'node:fs';
import { join, parse, relative } from 'node:path';
import { stringify } from 'yaml';
import { projectPath } from '../os/project.js';

const SOURCE = /\.(c|cc|cpp|cxx)$/;
const HARNESS = /\bLLVMFuzzerTestOneInput\s*\([^)]*\)\s*\{/;
const SKIPPED = /^(\.|node_modules$|cup-out$)/;
const DEPTH = 3;

function findHarnesses(folder: string, depth: number): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter(({ name }) => !SKIPPED.test(name))
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        if (entry.isDirectory()) return depth > 0 ? findHarnesses(path, depth - 1) : [];
        const isSource = entry.isFile() && SOURCE.test(path);
        return isSource && HARNESS.test(readFileSync(path, 'latin1')) ? [path] : [];
      });
  } catch {
    return [];
  }
}

export interface Draft {
  text: string;
  names: string[];
}

/** With `sources`, there is one target, of those. */
export function draftSettings(sources: string[], flags: string[]): Draft {
  const groups =
    sources.length > 0
      ? [sources]
      : findHarnesses('.', DEPTH)
          .sort()
          .map((it) => [it]);
  const targets = new Map<string, object>();
  for (const group of groups) {
    let name = parse(group[0]).name.replace(/^\W|[^\w.+-]/g, '_');
    while (targets.has(name)) name += '_';
    targets.set(name, { sources: group, ...(flags.length > 0 && { flags }) });
  }
  const body = targets.size > 0 ? stringify({ targets }) : 'targets:\n';
  const schema = projectPath('config/settings.schema.json');
  const nearby = relative('.', schema);
  const text = readFileSync(projectPath('config/cup-fuzz.yaml'), 'utf8')
    .replace('./settings.schema.json', () => (nearby.startsWith('..') ? schema : `./${nearby}`))
    .replace(/^targets:\n/m, () => body);
  return { text, names: [...targets.keys()] };
}
