// Unpacks a zip archive of seeds. Its names are never used as paths, so it cannot write elsewhere.
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { UserError } from '../os/errors.js';
import { attemptWrite, readInput } from '../os/files.js';

const END_RECORD = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_RECORD = 0x02014b50;
const LOCAL_RECORD = 0x04034b50;
const [STORED, DEFLATED] = [0, 8];
const IS_ENCRYPTED = 1;
const MAX_NAME_LENGTH = 100;

interface Member {
  name: string;
  contents: Buffer;
}

/** `record` is the member's record in the central directory. */
function contentsOf(archive: Buffer, record: Buffer): Buffer {
  const [flags, method] = [record.readUInt16LE(8), record.readUInt16LE(10)];
  const [packedSize, size] = [record.readUInt32LE(20), record.readUInt32LE(24)];
  if (flags & IS_ENCRYPTED) throw new Error('it is encrypted');
  if (method !== STORED && method !== DEFLATED) throw new Error('it is not packed by deflate');
  const local = archive.subarray(record.readUInt32LE(42));
  if (local.readUInt32LE(0) !== LOCAL_RECORD) throw new RangeError();
  const start = 30 + local.readUInt16LE(26) + local.readUInt16LE(28);
  const packed = local.subarray(start, start + packedSize);
  const contents =
    method === STORED ? packed : inflateRawSync(packed, { maxOutputLength: size || 1 });
  if (contents.length !== size) throw new RangeError();
  return contents;
}

function* membersOf(archive: Buffer): Generator<Member> {
  const end = archive.lastIndexOf(END_RECORD);
  if (end < 0) throw new Error('it is not a whole zip archive');
  // The count of members overflows in a large corpus, so the directory's size decides.
  const [size, start] = [archive.readUInt32LE(end + 12), archive.readUInt32LE(end + 16)];
  for (let offset = start; offset < start + size;) {
    const record = archive.subarray(offset);
    if (record.readUInt32LE(0) !== DIRECTORY_RECORD) throw new RangeError();
    const nameEnd = 46 + record.readUInt16LE(28);
    const name = record.toString('latin1', 46, nameEnd);
    if (!name.endsWith('/')) yield { name, contents: contentsOf(archive, record) };
    offset += nameEnd + record.readUInt16LE(30) + record.readUInt16LE(32);
  }
}

/** Writes each file of the archive into `folder`, and returns their paths. */
export function unpackZip(path: string, folder: string): string[] {
  const archive = readInput(path);
  const paths: string[] = [];
  try {
    for (const { name, contents } of membersOf(archive)) {
      const plain = basename(name)
        .replace(/[^\w.-]/g, '_')
        .slice(-MAX_NAME_LENGTH);
      const file = join(folder, `${paths.length}-${plain}`);
      attemptWrite(file, () => writeFileSync(file, contents));
      paths.push(file);
    }
  } catch (error) {
    if (error instanceof UserError) throw error;
    const cause =
      error instanceof RangeError ? 'it is damaged, or uses zip64' : (error as Error).message;
    throw new UserError(
      `Cannot unpack ${path}: ${cause}. Move it away, and give its files with --corpus.`,
    );
  }
  return paths;
}
