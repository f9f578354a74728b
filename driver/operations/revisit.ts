// Opening a campaign's folder again, with the target that it was last run on.
import { existsSync } from 'node:fs';
import { UserError } from '../os/errors.js';
import type { Report } from '../report/report.js';
import { readFindings } from '../store/bug-folders.js';
import { isRunning, type Folder } from '../store/folder.js';
import { withOriginOf } from '../store/origin.js';
import {
  USES_NOT_RECHECKED,
  hasChanged,
  openSession,
  type Session,
  type SessionOptions,
} from '../store/session.js';
import { readReport, readState } from '../store/state.js';
import { relocate, type TargetRequest } from '../target/request.js';
import { counted } from '../text/numbers.js';
import { isUse } from '../triage/bugs/kinds.js';

export interface RevisitOptions {
  /** The target to use in place of the campaign's own. */
  request?: TargetRequest;
  /**
   * Whether to replay the bugs. By default they are replayed only if the target's files have
   * changed.
   */
  recheck?: boolean;
  suppress: SessionOptions['suppress'];
  onNotice(text: string): void;
}

/** The session's own warnings are added to those of the task's result. */
export async function withSession<Result extends Pick<Report, 'warnings'>>(
  options: Omit<SessionOptions, 'onBug'>,
  task: (session: Session) => Promise<Result>,
): Promise<Result> {
  const session = await openSession({ ...options, onBug: () => {} });
  try {
    const hasUses = session.bugStore.findings.some(({ bug }) => isUse(bug));
    const isCurrent = !hasUses || (await session.recheckUses());
    const result = await task(session);
    const warnings = [session.second?.problem() ?? [], isCurrent ? [] : USES_NOT_RECHECKED];
    return { ...result, warnings: [...result.warnings, ...warnings.flat()] };
  } finally {
    await session.close();
  }
}

export function ownRequest(folder: Folder): TargetRequest {
  const { build } = readState(folder);
  const request = build && relocate(build.request, build.directory);
  const missing = request?.operands
    .concat(request.msanBinary ?? [])
    .find((path) => !existsSync(path));
  if (request && !missing) return request;
  const problem = missing ? `${missing} is gone` : `${folder.path} has no build`;
  throw new UserError(`${problem}. Name the target's sources, or its binary, after the folder.`);
}

function isDue(folder: Folder): boolean {
  const { build } = readState(folder);
  // A folder that was moved here is never rebuilt unasked, since its compiler flags could run any
  // code.
  return build !== null && build.folder === folder.path && hasChanged(folder, build);
}

/** The campaign's report, after its bugs have been replayed if there is reason to. */
export async function revisit(folder: Folder, options: RevisitOptions): Promise<Report> {
  const { suppress, onNotice } = options;
  const isAsked = options.recheck ?? options.request !== undefined;
  const bugs = readFindings(folder).length;
  const warnings: string[] = [];
  if (bugs > 0 && (isAsked || (options.recheck === undefined && isDue(folder)))) {
    try {
      if (isRunning(folder)) throw new UserError(`A campaign is running in ${folder.path}.`);
      const request = options.request
        ? withOriginOf(folder.path, options.request)
        : ownRequest(folder);
      onNotice(
        `${isAsked ? 'Replaying' : 'The target has changed. Replaying'} ${counted(bugs, 'bug')}.`,
      );
      const session = { request, out: folder.path, suppress, recheck: true };
      warnings.push(...(await withSession(session, async () => ({ warnings: [] }))).warnings);
    } catch (error) {
      if (isAsked || !(error instanceof UserError)) throw error;
      warnings.push(`The target has changed, and the bugs could not be replayed: ${error.message}`);
    }
  }
  const report = readReport(folder);
  return { ...report, warnings: [...new Set([...report.warnings, ...warnings])] };
}
