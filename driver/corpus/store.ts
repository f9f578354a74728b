// A user's corpus folder, which is only ever added to.
import { createHash } from 'node:crypto';
import { accessSync, constants, existsSync, readFileSync } from 'node:fs';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, attemptRead, listInputs } from '../files.js';

/** Returns false if the folder has that input, under any name. */
export type AddInput = (input: Uint8Array) => boolean;

export const sha1 = (input: Uint8Array): string => createHash('sha1').update(input).digest('hex');

export const readInput = (path: string): Buffer => attemptRead(path, () => readFileSync(path));

/** New files are named by their SHA-1, as libFuzzer's are, and appear whole. */
export function openStore(folder: string): AddInput {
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
