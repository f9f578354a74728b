// Finds the blockers: the branches that inputs come to, but of which they never take one side, and
// behind which most of the unreached code lies.
import type { Blocker, SourcePlace } from '../report/blockers.js';
import { openSymbolizer } from '../triage/decode/symbolizer.js';
import type { FlowNode, Module } from './flow.js';
import type { LineTable, Place } from './lines.js';

const MOST_BLOCKERS = 10;

/** A line of the source that no input has reached, at any of its addresses. */
interface MissedLine extends Place {
  /** A blocker has been given this line, so no later one counts it. */
  isCounted: boolean;
}

/** A side of a branch that was never taken. */
interface Side {
  from: FlowNode;
  to: FlowNode;
  /** How many lines it guarded when they were last counted. */
  weight: number;
}

const keyOf = ({ file, line }: Place): string => `${line} ${file}`;

function missedLinesOf(
  flow: FlowNode[],
  table: LineTable,
  reached: Set<number>,
): Map<FlowNode, MissedLine[]> {
  const lines = new Map<string, MissedLine | null>();
  for (const [address, places] of table) {
    for (const place of places) {
      if (reached.has(address)) lines.set(keyOf(place), null);
      else if (!lines.has(keyOf(place))) lines.set(keyOf(place), { ...place, isCounted: false });
    }
  }
  // A call's line comes before the lines that were inlined for it.
  const missedAt = (address: number): MissedLine[] =>
    table
      .get(address)!
      .flatMap((place) => lines.get(keyOf(place)) ?? [])
      .reverse();
  return new Map(flow.map((node) => [node, node.statements.flatMap(missedAt)]));
}

/** Returns the heaviest sides, each with its lines, nearest first, and the address of the first. */
function chooseSides(
  flow: FlowNode[],
  table: LineTable,
  reached: Set<number>,
): { from: FlowNode; lines: MissedLine[]; address: number }[] {
  const missed = missedLinesOf(flow, table, reached);
  const onward = new Map(
    flow.map((node) => [
      node,
      [...node.successors, ...node.callees].filter(({ start }) => !reached.has(start)),
    ]),
  );

  /** The lines that can be reached from a node through unreached code alone, each with its node. */
  function linesBehind(start: FlowNode): Map<MissedLine, FlowNode> {
    const lines = new Map<MissedLine, FlowNode>();
    const seen = new Set([start]);
    for (const node of seen) {
      for (const line of missed.get(node)!)
        if (!line.isCounted && !lines.has(line)) lines.set(line, node);
      for (const next of onward.get(node)!) seen.add(next);
    }
    return lines;
  }

  const sides: Side[] = flow
    .filter(({ branch }) => branch !== undefined && reached.has(branch))
    .flatMap((from) =>
      from.successors
        .filter(({ start }) => !reached.has(start))
        .map((to) => ({ from, to, weight: linesBehind(to).size })),
    );
  const chosen = [];
  // Weights only fall, so a side that is still the heaviest when counted again is the next.
  while (chosen.length < MOST_BLOCKERS) {
    const [side] = sides.sort((a, b) => b.weight - a.weight);
    if (!side?.weight) break;
    const lines = linesBehind(side.to);
    const isCurrent = lines.size === side.weight;
    side.weight = isCurrent ? 0 : lines.size;
    if (!isCurrent) continue;
    for (const line of lines.keys()) line.isCounted = true;
    const [[first, { statements }]] = lines;
    const address = statements.find((at) =>
      table.get(at)!.some((it) => keyOf(it) === keyOf(first)),
    )!;
    chosen.push({ from: side.from, lines: [...lines.keys()], address });
  }
  return chosen;
}

/** `reached` tells of all the addresses from `probesOf`, and `modules` ascend. */
export async function findBlockers(
  modules: Module[],
  flow: FlowNode[],
  table: LineTable,
  reached: Set<number>,
): Promise<Blocker[]> {
  const symbolizers = new Map<Module, ReturnType<typeof openSymbolizer>>();
  /** Returns the user's innermost frame at an address, or the one that is on `line`. */
  async function placeAt(address: number, line?: number): Promise<SourcePlace | undefined> {
    const module = modules.findLast(({ begin }) => begin <= address)!;
    if (!symbolizers.has(module)) symbolizers.set(module, openSymbolizer(module.file));
    const sites = await symbolizers.get(module)!.lookUp(BigInt(address - module.begin));
    const frames = sites.map(({ frame }) => frame).filter(({ user }) => user);
    const frame = frames.find((it) => it.line > 0 && it.line === (line ?? it.line));
    return (
      frame && {
        file: frame.file,
        line: frame.line,
        function: frame.function,
        source: frame.source,
      }
    );
  }

  const blockers: Blocker[] = [];
  try {
    for (const { from, lines, address } of chooseSides(flow, table, reached)) {
      const leadsTo = await placeAt(address, lines[0].line);
      // The optimiser leaves some branches without a line. The nearest statement before has one.
      const before = [...table.keys()].findLast((at) => at <= from.branch!) ?? address;
      const branch = (await placeAt(from.branch!)) ?? (await placeAt(before));
      const functions = new Set(lines.map((line) => `${line.function} ${line.file}`)).size;
      if (branch && leadsTo) blockers.push({ branch, leadsTo, lines: lines.length, functions });
    }
  } finally {
    for (const symbolizer of symbolizers.values()) await symbolizer.close();
  }
  return blockers;
}
