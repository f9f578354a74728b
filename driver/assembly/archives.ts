// Reads the objects that the linker names in its trace, as `file.o` or `library.a(member.o)`.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const [REGULAR, THIN] = ['!<arch>\n', '!<thin>\n'];
const HEADER_BYTES = 60;

interface Member {
  name: string;
  read(): Buffer;
}

const isFile = (path: string): boolean => !!statSync(path, { throwIfNoEntry: false })?.isFile();

/** Reads the formats of GNU and BSD. A thin archive holds only the paths of its members. */
function membersOf(path: string): Member[] {
  const file = readFileSync(path);
  const magic = file.toString('latin1', 0, REGULAR.length);
  if (magic !== REGULAR && magic !== THIN) return [];
  const members: Member[] = [];
  let longNames = file.subarray(0, 0);
  for (let at = magic.length; at + HEADER_BYTES <= file.length; at += at % 2) {
    const field = file.toString('utf8', at, at + 16).trimEnd();
    const size = Number(file.toString('latin1', at + 48, at + 58));
    if (!(size >= 0)) break;
    const isIndex = /^\/(\/|SYM64\/)?$/.test(field);
    const isHeld = isIndex || magic === REGULAR;
    at += HEADER_BYTES;
    const body = file.subarray(at, (at += isHeld ? size : 0));
    if (field === '//') longNames = body;
    if (isIndex) continue;
    const [, offset] = /^\/(\d+)$/.exec(field) ?? [];
    const nameBytes = Number(/^#1\/(\d+)$/.exec(field)?.[1] ?? 0);
    const name = offset
      ? longNames.toString('utf8', Number(offset), longNames.indexOf('/\n', Number(offset)))
      : body.toString('utf8', 0, nameBytes).replace(/\0+$/, '') || field.replace(/\/$/, '');
    const read = (): Buffer =>
      isHeld ? body.subarray(nameBytes) : readFileSync(resolve(dirname(path), name));
    members.push({ name, read });
  }
  return members;
}

/** Returns a function that gives every object of a name, since an archive may hold several. */
export function objectReader(): (name: string) => Buffer[] {
  const archives = new Map<string, Member[]>();
  return (name) => {
    if (isFile(name)) return [readFileSync(name)];
    // Either part may have parentheses of its own.
    const split = [...name.matchAll(/\(/g)].find(({ index }) => isFile(name.slice(0, index)));
    if (!split) return [];
    const [path, member] = [name.slice(0, split.index), name.slice(split.index + 1, -1)];
    if (!archives.has(path)) archives.set(path, membersOf(path));
    return archives.get(path)!.flatMap((one) => (one.name === member ? [one.read()] : []));
  };
}
