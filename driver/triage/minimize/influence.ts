// Finds the bytes of an input that steer a bad access, by changing each byte in turn.
import type { Bug } from '../bugs/bug.js';
import type { Influence } from '../bugs/finding.js';

/** Returns the crash if it is the same bug, false if not, and null when the budget is spent. */
export type Probe = (input: Uint8Array) => Promise<Bug | false | null>;

type Aspect = Exclude<keyof Influence, 'probed'>;

const ASPECTS: Record<Aspect, (bug: Bug) => unknown> = {
  offset: ({ capability, pointer }) => (capability ? capability.offset : pointer),
  accessSize: ({ access }) => access?.size,
  objectSize: ({ capability }) => capability?.size,
};

/** A step of 1 usually keeps a digit or letter valid. Flipping the top bit changes the sign. */
const CHANGES = [
  (byte: number) => byte + 1,
  (byte: number) => byte - 1,
  (byte: number) => byte ^ 0x80,
];

const differences = (one: Bug, other: Bug): Aspect[] =>
  (Object.keys(ASPECTS) as Aspect[]).filter((name) => ASPECTS[name](one) !== ASPECTS[name](other));

/** Returns null if the bug has no access, or if the access varies between runs of one input. */
export async function findInfluence(
  input: Uint8Array,
  bug: Bug,
  probe: Probe,
): Promise<Influence | null> {
  if (!bug.access || bug.pointer === null) return null;
  const again = await probe(input);
  if (!again || differences(bug, again).length > 0) return null;
  const influence: Influence = { offset: [], accessSize: [], objectSize: [], probed: 0 };
  for (const [position, byte] of input.entries()) {
    const moved = new Set<Aspect>();
    for (const change of CHANGES) {
      const changed = Uint8Array.from(input);
      changed[position] = change(byte);
      const other = await probe(changed);
      if (other === null) return influence;
      if (other) for (const aspect of differences(bug, other)) moved.add(aspect);
    }
    for (const aspect of moved) influence[aspect].push(position);
    influence.probed++;
  }
  return influence;
}
