// Other fuzzers' output folders, and our own, hold more than inputs.
import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { listInputs } from '../os/files.js';

interface Layout {
  /** A folder has this layout if it holds at least one name from each list. */
  marks: string[][];
  corpus: RegExp;
  failures: RegExp;
  /** A file that is put at the top of the folder belongs to its corpus. */
  takesInputs?: boolean;
}

const LAYOUTS: Layout[] = [
  {
    marks: [['queue'], ['fuzzer_stats', 'fuzzer_setup', 'plot_data']],
    corpus: /^queue\//,
    // A crash is named id:..., or by its SHA-1 under AFL_SHA1_FILENAMES.
    failures: /^(crashes|hangs)[^/]*\/(?!README\.txt$)/,
  },
  {
    marks: [['campaign.json'], ['corpora']],
    corpus: /^corpora\//,
    failures: /^crashes\/[^/]+\/input$/,
  },
  // honggfuzz writes its report beside its crashes, by default in the folder where it was started.
  {
    marks: [['HONGGFUZZ.REPORT.TXT']],
    corpus: /^(?!HONGGFUZZ\.REPORT\.TXT$|HF\.sanitizer\.log|(.*\/)?SIG[A-Z\d]+\.[^/]*$)/,
    failures: /(^|\/)SIG[A-Z\d]+\.[^/]*$/,
    takesInputs: true,
  },
];

function layoutOf(folder: string): Layout | undefined {
  const has = (name: string): boolean => existsSync(join(folder, name));
  return LAYOUTS.find(({ marks }) => marks.every((names) => names.some(has)));
}

/** Whether files put at the top of this folder would not be taken for inputs. */
export function isOutputFolder(folder: string): boolean {
  return [folder, join(folder, 'default')].map(layoutOf).some((it) => it && !it.takesInputs);
}

export type Part = 'corpus' | 'failures';

/** Lists the inputs under `root`. From a fuzzer's output folder, it takes only the `wanted` parts. */
export function listCorpus(root: string, wanted: Part[] = ['corpus']): string[] {
  const layouts = new Map<string, Layout | undefined>();
  return listInputs(root).filter((path) => {
    if (path === root) return true;
    const parts = relative(root, path).split(sep);
    // The innermost layout decides, since honggfuzz's folder may hold other fuzzers' folders.
    for (let depth = parts.length - 1; depth >= 0; depth--) {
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
