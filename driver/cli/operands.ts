// As on libFuzzer's command line, inputs may follow the target without a flag.
import { accessSync, constants, statSync } from 'node:fs';
import { attemptRead } from '../campaign/files.js';
import { listCorpus } from '../corpus/layouts.js';
import { UserError } from '../errors.js';
import { isExecutable, type TargetRequest } from './target.js';

const BUILD_INPUT = /\.(c|cc|cpp|cxx|c\+\+|o|a)$/;

export interface SortedOperands<Request> {
  /** With only the target's operands. */
  request: Request;
  folders: string[];
  files: string[];
}

const isFolder = (path: string): boolean => attemptRead(path, () => statSync(path).isDirectory());

/** Any folder holds inputs. A file is one if it follows a binary, and is not meant for a build. */
export function takeInputOperands<Request extends TargetRequest>(
  request: Request,
): SortedOperands<Request> {
  const folders = request.operands.filter(isFolder);
  const [first, ...rest] = request.operands.filter((path) => !folders.includes(path));
  if (first === undefined)
    throw new UserError(`${folders[0]} is a folder. Name source files or a binary as well.`);
  const files = isExecutable(first) ? rest.filter((path) => !BUILD_INPUT.test(path)) : [];
  const operands = [first, ...rest.filter((path) => !files.includes(path))];
  return { request: { ...request, operands }, folders, files };
}

/** The files that these paths stand for: at least one, and all readable. */
export function findInputs(roots: string[], options?: { withFailures: boolean }): string[] {
  const paths = roots.flatMap((root) => listCorpus(root, options));
  if (paths.length === 0) throw new UserError(`There are no files in ${roots.join(', ')}.`);
  for (const path of paths) attemptRead(path, () => accessSync(path, constants.R_OK));
  return paths;
}
