// The one place where findings are marked as suppressed. The mark is never stored, so that a bug is
// open again as soon as its entry is taken out of the settings.
import type { Finding } from './bugs/finding.js';
import { suppressor, type Suppression } from './bugs/suppress.js';

export function markSuppressed(findings: readonly Finding[], rules: Suppression[]): void {
  const reasonFor = suppressor(rules);
  for (const finding of findings) finding.suppressed = reasonFor(finding.bug);
}
