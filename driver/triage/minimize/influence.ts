// Which bytes of an input steer a bad access: change each in turn, and see what moves.
import type { Bug } from '../bugs/bug.js';
import type { Influence } from '../bugs/finding.js';

/** The same bug from another input; false for any other outcome; null when no more may be tried. */
export type Probe = (input: Uint8Array) => Promise<Bug | false | null>;

type Aspect = Exclude<keyof Influence, 'probed'>;

const ASPECTS: Record<Aspect, (bug: Bug) => unknown> = {
  offset: ({ capability, pointer }) => (capability ? capability.offset : pointer),
  accessSize: ({ access }) => access?.size,
  objectSize: ({ capability }) => capability?.size,
};

/** A step either way stays a digit or a letter. A flipped top bit goes far, and changes signs. */
const CHANGES = [
  (byte: number) => byte + 1,
  (byte: number) => byte - 1,
  (byte: number) => byte ^ 0x80,
];

const differences = (one: Bug, other: Bug): Aspect[] =>
  (Object.keys(ASPECTS) as Aspect[]).filter((name) => ASPECTS[name](one) !== ASPECTS[name](other));

/** Null where there is no access, or where it moves by itself. */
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
