import { existsSync } from 'node:fs';
import { listInputs } from '../campaign/files.js';
import { findFolder, readFindings, readTotals, reportFinding } from '../campaign/folder.js';
import { counted, exitStatus, print, printJson, type Result } from './output.js';

function printText({ findings, execs }: Result): void {
  for (const finding of findings) print(reportFinding(finding, finding.hits));
  print(`${counted(findings.length, 'bug')} in ${counted(execs, 'exec')}.`);
}

export const FORMATS = { text: printText, json: printJson };

export function triageCommand(directory: string, format: keyof typeof FORMATS): number {
  const folder = findFolder(directory);
  const { execs, seconds, edges } = readTotals(folder);
  const result = {
    execs,
    execsPerSecond: seconds > 0 ? Math.round(execs / seconds) : 0,
    edges,
    corpusSize: existsSync(folder.corpora) ? listInputs(folder.corpora).length : 0,
    elapsedSeconds: Number(seconds.toFixed(3)),
    findings: readFindings(folder),
  };
  FORMATS[format](result);
  return exitStatus(result);
}
