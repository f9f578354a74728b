import { combineReports, type Report } from '../report/report.js';
import type { Suppression } from '../triage/bugs/suppress.js';
import { markSuppressed } from '../triage/suppression.js';

/**
 * Makes an operation's result from its parts, and applies the settings' suppressions to all of it.
 */
export function concludeReport(name: string, parts: Report[], suppress: Suppression[]): Report {
  for (const { findings } of parts) markSuppressed(findings, suppress);
  return combineReports(name, parts);
}
