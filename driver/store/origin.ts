// A campaign's inputs mean the same only where its target finds the same files. So a command that
// works on them from another folder takes the campaign's working folder and data files.
import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { relocate, type TargetRequest } from '../target/request.js';
import { locateFolder, type Folder } from './folder.js';
import { readState } from './state.js';

function campaignAround(path: string): Folder | undefined {
  const folder = locateFolder(path);
  if (statSync(path, { throwIfNoEntry: false }) && existsSync(folder.state)) return folder;
  return dirname(path) === path ? undefined : campaignAround(dirname(path));
}

/** `path` is a campaign's folder, or lies in one. Any other path changes nothing. */
export function withOriginOf<Request extends TargetRequest>(
  path: string,
  request: Request,
): Request {
  const folder = campaignAround(resolve(path));
  const build = folder && readState(folder).build;
  // The paths of a campaign that has been moved here describe some other place.
  if (!build || build.folder !== folder.path) return request;
  const own = relocate(build.request, build.directory);
  const known = [folder.binary, ...own.operands.map((operand) => resolve(operand))];
  if (!request.operands.some((operand) => known.includes(resolve(operand)))) return request;
  return {
    ...request,
    workDir: request.workDir ?? own.workDir,
    data: request.data.length > 0 ? request.data : own.data.filter((file) => existsSync(file)),
  };
}
