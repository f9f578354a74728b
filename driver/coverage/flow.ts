// The control-flow graph of the user's code, calls included, from the binary itself.
import { mapImage } from '../os/elf.js';
import { readBlocks, type Block, type Extent } from './disassembly.js';
import { runLlvm, type LineTable } from './lines.js';

/** A file of the target, and the address at which it is loaded. */
export interface Module {
  file: string;
  begin: number;
}

export interface FlowNode extends Extent {
  /** The address of the branch that ends it, if the user's code has a choice there. */
  branch?: number;
  /** Where it can go next, not counting calls. */
  successors: FlowNode[];
  /** The functions that it calls, or whose addresses it takes. */
  callees: FlowNode[];
  /** The addresses of the line table that lie in it. */
  statements: number[];
}

const SYMBOL = /^([\da-f]{16}) ([\da-f]{16}) (\w) (.+)$/gm;
/** A function reads this to choose between its two bodies, which have the same lines. */
const TRACING_FLAG = '__cup_tracing';
const TRACING_RELOCATION = new RegExp(`^([\\da-f]{16}) \\S+ +${TRACING_FLAG}\\b`, 'gm');
const JUMPS_AWAY = /^_*(sig)?longjmp$/;

interface Symbols {
  functions: Map<number, Extent & { name: string }>;
  /** The addresses of the tracing flag, and of any word that points to it. */
  tracing: Set<number>;
}

async function readSymbols({ file, begin }: Module): Promise<Symbols> {
  const symbols: Symbols = { functions: new Map(), tracing: new Set() };
  const listing = await runLlvm('llvm-nm', ['--print-size', '--defined-only', file]);
  for (const [, address, size, type, name] of listing.matchAll(SYMBOL)) {
    const start = begin + parseInt(address, 16);
    const end = start + parseInt(size, 16);
    if (name === TRACING_FLAG) symbols.tracing.add(start);
    if ('tTW'.includes(type) && end > start) symbols.functions.set(start, { start, end, name });
  }
  const relocations = begin > 0 ? await runLlvm('llvm-objdump', ['--dynamic-reloc', file]) : '';
  for (const [, address] of relocations.matchAll(TRACING_RELOCATION))
    symbols.tracing.add(begin + parseInt(address, 16));
  return symbols;
}

/** The part of the ascending `addresses` that lies in the extent. */
function within(addresses: number[], { start, end }: Extent): number[] {
  const [first, last] = [start, end].map((bound) => {
    let [low, high] = [0, addresses.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (addresses[middle] < bound) low = middle + 1;
      else high = middle;
    }
    return low;
  });
  return addresses.slice(first, last);
}

async function readModuleFlow(module: Module, statements: number[]): Promise<FlowNode[]> {
  const { functions, tracing } = await readSymbols(module);
  const image = mapImage(module.file);
  const decoded = new Map<number, Block[]>();
  function blocksOf(extent: Extent): Block[] {
    const read = (address: number, size: number): Buffer => image(address - module.begin, size);
    if (!decoded.has(extent.start)) decoded.set(extent.start, readBlocks(read, extent));
    return decoded.get(extent.start)!;
  }

  const returning = new Map<number, boolean>();
  /** After a call that never returns, the next instruction belongs to some other path. */
  function canReturn(address: number): boolean {
    const callee = functions.get(address);
    if (!callee) return true;
    const exits = ({ leaves, successors }: Block): boolean =>
      leaves || successors.some((to) => to < callee.start || to >= callee.end);
    if (!returning.has(address))
      returning.set(address, !JUMPS_AWAY.test(callee.name) && blocksOf(callee).some(exits));
    return returning.get(address)!;
  }

  const own = [...functions.values()].filter((it) => within(statements, it).length > 0);
  const blocks = own.flatMap(blocksOf);
  const nodes = new Map<number, FlowNode>();
  for (const block of blocks) {
    const { start, end } = block;
    nodes.set(start, {
      start,
      end,
      successors: [],
      callees: [],
      statements: within(statements, block),
    });
  }
  const nodesAt = (addresses: number[]): FlowNode[] =>
    addresses.flatMap((at) => nodes.get(at) ?? []);
  for (const { start, last, successors, callee = 0, references } of blocks) {
    const node = nodes.get(start)!;
    if (canReturn(callee)) node.successors = nodesAt(successors);
    node.callees = nodesAt([callee, ...references].filter((at) => functions.has(at)));
    if (successors.length > 1 && !references.some((at) => tracing.has(at))) node.branch = last;
  }
  return [...nodes.values()];
}

export async function readFlow(modules: Module[], table: LineTable): Promise<FlowNode[]> {
  const statements = [...table.keys()];
  const flows: FlowNode[][] = [];
  for (const module of modules) flows.push(await readModuleFlow(module, statements));
  return flows.flat();
}

/** The addresses, ascending, of which `findBlockers` must know whether they were reached. */
export function probesOf(flow: FlowNode[], table: LineTable): number[] {
  const addresses = new Set(table.keys());
  for (const { start, branch } of flow) addresses.add(start).add(branch ?? start);
  return [...addresses].sort((a, b) => a - b);
}
