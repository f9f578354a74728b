// Turns the addresses in a log into symbolised frames.
import type { Site } from '../bugs/bug.js';
import { mappingAt, type Log, type Stack } from './log.js';
import type { Symbolizer } from './symbolizer.js';

/** At these instructions the frame is not set up, and the return address is `depth` words deep. */
const FRAME_EDGES = [
  { code: '55', depth: 0 }, // push %rbp
  { code: '4889e5', depth: 1 }, // mov %rsp, %rbp
  { code: 'c3', depth: 0 }, // ret
  { code: 'ff25', depth: 0 }, // jmp *ADDRESS(%rip), in the stub for another module's function
];

function isCode(log: Log, address: bigint): boolean {
  return mappingAt(log, address)?.permissions[2] === 'x';
}

/** The frames of the calls that return to these addresses, up to the first that is not code. */
export async function callSites(log: Log, symbols: Symbolizer, returns: bigint[]): Promise<Site[]> {
  const end = returns.findIndex((address) => !isCode(log, address));
  const valid = end < 0 ? returns : returns.slice(0, end);
  // A return address may already belong to the next line.
  return (await Promise.all(valid.map((address) => symbols.lookUp(address - 1n)))).flat();
}

/** The return address that the chain skips when the stopped function has no frame of its own. */
function hiddenReturn(log: Log, stack: Stack, innermost: Site[]): bigint | undefined {
  const code = stack.code.toString('hex');
  const edge = FRAME_EDGES.find((known) => code.startsWith(known.code));
  // After a call through a bad pointer, nothing has run since the return address was pushed.
  const depth = innermost.length === 0 ? 0 : edge?.depth;
  const pushed = depth === undefined ? undefined : stack.top.at(depth);
  if (pushed !== undefined && isCode(log, pushed)) return pushed;

  const start = innermost.at(-1)?.functionStart;
  const returns = stack.returns.filter((_, index) => stack.callees[index] === start);
  return returns.includes(stack.addresses[1]) ? undefined : returns[0];
}

/** Returns the frames innermost first, without the runtime's frames that lead to the trap. */
export async function stackSites(log: Log, symbols: Symbolizer, stack: Stack): Promise<Site[]> {
  const [pc = 0n, ...chain] = stack.addresses;
  const innermost = isCode(log, pc) ? await symbols.lookUp(pc) : [];
  const hidden = hiddenReturn(log, stack, innermost);
  const returns = hidden === undefined ? chain : [hidden, ...chain];
  const sites = [...innermost, ...(await callSites(log, symbols, returns))];
  const first = sites.findIndex(({ check }) => !check);
  return sites.slice(Math.max(first, 0));
}
