// As on libFuzzer's command line, inputs may follow the target without a flag.
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { listCorpus, type Part } from '../corpus/layouts.js';
import { UserError } from '../os/errors.js';
import { attemptRead } from '../os/files.js';
import { isTargetName, makePlan, type Plan, type Settings } from '../settings/plans.js';
import { isExecutable, type TargetRequest } from '../target/request.js';
import type { Typed } from './options.js';

const BUILD_INPUT = /\.(c|cc|cpp|cxx|c\+\+|o|a|so(\.\d+)*)$/;

export interface SortedOperands<Request> {
  /** With only the target's operands. */
  request: Request;
  folders: string[];
  files: string[];
}

const isFolder = (path: string): boolean => attemptRead(path, () => statSync(path).isDirectory());

/**
 * A folder always holds inputs. A file is an input if it follows a binary, and is no source, object
 * or archive.
 */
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
export function findInputs(roots: string[], parts?: Part[]): string[] {
  const paths = roots.flatMap((root) => listCorpus(root, parts));
  if (paths.length === 0) throw new UserError(`There are no files in ${roots.join(', ')}.`);
  for (const path of paths) attemptRead(path, () => accessSync(path, constants.R_OK));
  return paths;
}

/** For the commands on which a target is optional: that target, and the other operands. */
export async function splitOperands(
  settings: Settings,
  given: Typed,
): Promise<{ plan?: Plan; paths: string[] }> {
  const isTarget = (word: string): boolean =>
    isTargetName(settings, word) ||
    (existsSync(word)
      ? !isFolder(word) && (BUILD_INPUT.test(word) || isExecutable(word))
      : BUILD_INPUT.test(word));
  const target = given.operands.filter(isTarget);
  const [stray] = [...(given.compilerFlags ?? []), ...(given.targetArgs ?? [])];
  if (stray && target.length === 0)
    throw new UserError(`${stray} is for a target. Name its sources or its binary as well.`);
  const plan =
    target.length > 0 ? await makePlan(settings, { ...given, operands: target }) : undefined;
  return { plan, paths: given.operands.filter((word) => !target.includes(word)) };
}
