// From the addresses in a log to frames with names.
import { isInTrap, mappingAt, type Log } from './log.js';
import type { Site, Symbolizer } from './symbolizer.js';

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

/** A chain of frame pointers as it was logged: the pc, then return addresses. */
export async function chainSites(log: Log, symbols: Symbolizer, chain: bigint[]): Promise<Site[]> {
  if (chain.length === 0) return [];
  const [pc, ...returns] = chain;
  const innermost = isCode(log, pc) ? await symbols.lookUp(pc) : [];
  return [...innermost, ...(await callSites(log, symbols, returns))];
}

/** The return address that the chain skips when the stopped function has no frame of its own. */
async function hiddenReturn(log: Log, symbols: Symbolizer): Promise<bigint | undefined> {
  const [pc, firstReturn] = log.frames;
  if (pc === undefined || isInTrap(log)) return undefined;
  // After a call through a bad pointer, nothing has run since the return address was pushed.
  if (!isCode(log, pc)) return log.top !== undefined && isCode(log, log.top) ? log.top : undefined;
  const start = (await symbols.lookUp(pc)).at(-1)?.functionStart;
  const returns = log.calls.filter(({ callee }) => callee === start).map((c) => c.returnAddress);
  return returns.includes(firstReturn) ? undefined : returns[0];
}

export async function faultSites(log: Log, symbols: Symbolizer): Promise<Site[]> {
  const hidden = await hiddenReturn(log, symbols);
  const chain = hidden === undefined ? log.frames : log.frames.toSpliced(1, 0, hidden);
  return chainSites(log, symbols, chain);
}
