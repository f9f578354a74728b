// Other fuzzers' output folders, and our own, hold more than inputs.
import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { listInputs } from '../os/files.js';

interface Layout {
  /** A folder has this layout if it holds at least one name from each list. */
  marks: string[][];
  corpus: RegExp;
  failures: RegExp;
}

const LAYOUTS: Layout[] = [
  {
    marks: [['queue'], ['fuzzer_stats', 'fuzzer_setup', 'plot_data']],
    corpus: /^queue\//,
    failures: /^(crashes|hangs)[^/]*\/id/,
  },
  {
    marks: [['campaign.json'], ['corpora']],
    corpus: /^corpora\//,
    failures: /^crashes\/[^/]+\/input$/,
  },
];

function layoutOf(folder: string): Layout | undefined {
  const has = (name: string): boolean => existsSync(join(folder, name));
  return LAYOUTS.find(({ marks }) => marks.every((names) => names.some(has)));
}

/** Whether files put at the top of this folder would not be taken for inputs. */
export function isOutputFolder(folder: string): boolean {
  return [folder, join(folder, 'default')].some(layoutOf);
}

export type Part = 'corpus' | 'failures';

/** Lists the inputs under `root`. From a fuzzer's output folder, it takes only the `wanted` parts. */
export function listCorpus(root: string, wanted: Part[] = ['corpus']): string[] {
  const layouts = new Map<string, Layout | undefined>();
  return listInputs(root).filter((path) => {
    if (path === root) return true;
    const parts = relative(root, path).split(sep);
    for (let depth = 0; depth < parts.length; depth++) {
      const folder = join(root, ...parts.slice(0, depth));
      if (!layouts.has(folder)) layouts.set(folder, layoutOf(folder));
      const layout = layouts.get(folder);
      const rest = parts.slice(depth).join('/');
      if (layout) return wanted.some((part) => layout[part].test(rest));
    }
    // The user may name AFL++'s crashes/ folder directly, and its README.txt is not an input.
    return !(basename(path) === 'README.txt' && layoutOf(join(dirname(path), '..')));
  });
}
