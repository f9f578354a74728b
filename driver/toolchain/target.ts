import { mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { cachePath } from '../os/project.js';
import { parseArguments, type Invocation } from './arguments.js';
import { runCompiler } from './compiler.js';

export interface TargetBuild {
  sources: string[];
  flags: string[];
  output: string;
  /** Make the second build, which finds uses of uninitialised values. */
  uninitialized?: boolean;
}

// Bug ids hash source lines, and embedded ones cannot change under a campaign.
const FLAGS = ['-O2', '-g', '-gembed-source', '-fsanitize=fuzzer,address'];
const SECOND_BUILD_FLAGS = ['-fno-sanitize=address,leak', '-fsanitize=memory'];

export const SHARED_LIBRARY = /\.so(\.\d+)*$/;

/** The binary is not run where it is built, so it finds its libraries where the linker did. */
function searchFlags({ linkItems }: Invocation): string[] {
  const folders = linkItems.flatMap((item) => {
    if (typeof item === 'string') return item.startsWith('-L') ? [item.slice(2)] : [];
    return SHARED_LIBRARY.test(item.path) ? [dirname(item.path)] : [];
  });
  return folders.flatMap((folder) => ['-Xlinker', `-rpath=${resolve(folder)}`]);
}

function prerequisitesOf(rule: string): string[] {
  const words = rule.replace(/^target:|\\\n/g, ' ').match(/(\\.|\S)+/g) ?? [];
  return words.map((word) => word.replace(/\\([ #])/g, '$1').replaceAll('$$', '$'));
}

/**
 * Builds a fuzzing binary: instrumented, with coverage, and linked with the executor. Returns the
 * paths of the user's files that went into it.
 */
export async function buildTarget(target: TargetBuild): Promise<string[]> {
  const { sources, output } = target;
  const flags = [...target.flags, ...(target.uninitialized ? SECOND_BUILD_FLAGS : [])];
  const paths = sources.map((source) => (/^[-@]/.test(source) ? `./${source}` : source));
  const invocation = parseArguments([...FLAGS, ...paths, ...flags, '-o', output]);
  const rulesFolder = mkdtempSync(join(tmpdir(), 'cup-rules-'));
  try {
    // A library without a soname is known by the path that the linker was given.
    const items = invocation.linkItems.map((item) =>
      typeof item !== 'string' && SHARED_LIBRARY.test(item.path)
        ? { path: resolve(item.path) }
        : item,
    );
    const linkItems = [...items, ...searchFlags(invocation)];
    await runCompiler({ ...invocation, linkItems, rulesFolder });
    const headers = readdirSync(rulesFolder).flatMap((name) =>
      prerequisitesOf(readFileSync(join(rulesFolder, name), 'utf8')),
    );
    const files = new Set([...sources, ...headers].map((path) => resolve(path)));
    return [...files].filter((path) => !path.startsWith(cachePath()));
  } finally {
    rmSync(rulesFolder, { recursive: true, force: true });
  }
}
