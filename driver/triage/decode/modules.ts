// Gives each address to the symbols of the module that holds it: the program, or one of its libraries.
import { readElf } from '../../os/elf.js';
import { distinctModules, readModules } from '../../target/modules.js';
import { VIEW_NAME } from '../../target/view.js';
import type { Site } from '../bugs/bug.js';
import { hexadecimal } from '../bugs/pointer.js';
import type { LoadedModule } from './log.js';
import { NO_SYMBOLS, openSymbolizer, type Symbolizer } from './symbolizer.js';

export interface ModuleSymbols {
  /** For a process that had these libraries. */
  at(loaded: LoadedModule[]): Symbolizer;
  /** The libraries as any process of the target has them, for addresses that came without a log. */
  kept(): LoadedModule[];
  /** Whether the very build that was loaded can be found. */
  has(module: LoadedModule): boolean;
  close(): Promise<void>;
}

/** Bug ids use the anchor, so they do not depend on where the library lay. */
const moved = (site: Site, begin: bigint): Site => ({
  ...site,
  frame: { ...site.frame, address: hexadecimal(BigInt(site.frame.address) + begin) },
  functionStart: site.functionStart === null ? null : site.functionStart + begin,
});

/** `folders` hold kept libraries. A library is also looked for where it was loaded from. */
export function openModuleSymbols(program: Symbolizer, folders: string[]): ModuleSymbols {
  const files = new Map<string, string>();
  const opened = new Map<string, Symbolizer>();

  function fileOf({ id, path }: LoadedModule): string | undefined {
    if (files.has(id)) return files.get(id);
    const copies = folders.flatMap(readModules).filter((kept) => kept.id === id);
    const candidates = [...copies.map(({ file }) => file), path.split(VIEW_NAME).at(-1)!];
    const file = candidates.find((it) => readElf(it)?.buildId === id);
    if (file) files.set(id, file);
    return file;
  }

  function symbolsOf(module: LoadedModule): Symbolizer {
    const file = fileOf(module);
    if (!file) return NO_SYMBOLS;
    if (!opened.has(file)) opened.set(file, openSymbolizer(file));
    return opened.get(file)!;
  }

  async function lookUp(loaded: LoadedModule[], address: bigint): Promise<Site[]> {
    const module = loaded.find(({ begin, end }) => begin <= address && address < end);
    if (!module) return program.lookUp(address);
    const sites = await symbolsOf(module).lookUp(address - module.begin);
    return sites.map((site) => moved(site, module.begin));
  }

  async function close(): Promise<void> {
    await Promise.all([program, ...opened.values()].map((symbols) => symbols.close()));
  }

  return {
    at: (loaded) => ({ lookUp: (address) => lookUp(loaded, address), close }),
    kept: () =>
      distinctModules(readModules(folders[0])).map(({ begin, id, path, file }) => ({
        begin: BigInt(begin),
        end: BigInt(begin + (readElf(file)?.end ?? 0)),
        id,
        path,
      })),
    has: (module) => fileOf(module) !== undefined,
    close,
  };
}
