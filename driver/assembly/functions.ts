// Tells a function from a table, where a global symbol has no type and nothing calls it directly.
import type { Code } from './code.js';
import { fallsThrough, type Instruction } from './instructions.js';

const FEWEST_INSTRUCTIONS = 6;
/** Small numbers in a table decode as `add` and `or`. No function starts with those. */
const FIRST_LIKELY_OPCODE = 0x0f;

/** The instructions that `start` leads to, unless one is invalid or runs on into something else. */
function bodyAt({ at, piece, instructions }: Code, start: number): Instruction[] | undefined {
  const others = new Set([
    ...piece.labels.filter(({ kind }) => kind !== 'local').map((label) => label.at),
    ...instructions.filter(({ flow }) => flow === 'call').map(({ target }) => target),
  ]);
  const reached = new Set([start]);
  for (const address of reached) {
    const one = at.get(address);
    if (!one || one.flow === 'stop' || address < start) return undefined;
    if (one.target !== undefined && one.flow !== 'call') reached.add(one.target);
    if (!fallsThrough(one)) continue;
    if (others.has(one.next)) return undefined;
    reached.add(one.next);
  }
  return [...reached].sort((a, b) => a - b).map((address) => at.get(address)!);
}

/**
 * It must be well formed on every path, return, and either loop or restore what it first saves.
 * A table is also what its own file reads.
 */
export function looksLikeFunction(code: Code, start: number): boolean {
  const body = code.taken.has(start) ? undefined : bodyAt(code, start);
  if (!body || body.length < FEWEST_INSTRUCTIONS || body[0].bytes[0] < FIRST_LIKELY_OPCODE)
    return false;
  if (body.some((one, position) => position > 0 && one.address < body[position - 1].next))
    return false;
  const [first] = body;
  const loops = body.some(({ flow, target, address }) => flow !== 'call' && target! < address);
  const restores =
    first.stack === 'used' && body.some((one) => one.isPop && one.registers === first.registers);
  return body.some(({ flow }) => flow === 'return') && (loops || restores);
}
