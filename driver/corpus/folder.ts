// A user's corpus folder, which is only ever added to.
import { accessSync, constants, existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, listInputs, readInput } from '../os/files.js';
import { sha1 } from '../os/hash.js';

/** Returns false if the folder has that input, under any name. */
export type AddInput = (input: Uint8Array) => boolean;

/** New files are named by their SHA-1, as libFuzzer's are, and appear whole. */
export function openCorpusFolder(folder: string): AddInput {
  const write = (action: () => void): void =>
    attempt(`write to ${folder}`, 'Name a folder that you can write to.', action);
  write(() => accessSync(folder, constants.W_OK));
  const held = new Set(listInputs(folder).map((path) => sha1(readInput(path))));
  return (input) => {
    const hash = sha1(input);
    if (held.has(hash)) return false;
    held.add(hash);
    // A file that was edited may still bear this name.
    let path = join(folder, hash);
    while (existsSync(path)) path += '+';
    const temporary = join(folder, `.pending-${process.pid}`);
    write(() => {
      writeFileSync(temporary, input);
      renameSync(temporary, path);
    });
    return true;
  };
}
