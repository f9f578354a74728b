// The counterpart of pass/pipeline.ts for -fsanitize=memory.
import { addCoverage, finishCoverage } from '../coverage/edges.js';
import { dropStraySubprogram } from '../early/dispatchers.js';
import { emit, setLlvmOptions, verify, withMovableDebugRecords, withUnit } from '../llvm/module.js';
import { definitionsOf } from '../llvm/values.js';
import { codegenLevel } from '../pass/optimizer.js';
import type { Job } from '../pass/pipeline.js';
import { trackUninitialized } from './pipeline.js';

/** `startPass` must have run. */
export function compileTracked(job: Omit<Job, 'inlineRuntime'>, isLibrary: boolean): void {
  const level = codegenLevel(job.level);
  if (job.llvmOptions?.length) setLlvmOptions(job.llvmOptions);
  withUnit(job.module, (unit) => {
    for (const fn of definitionsOf(unit)) dropStraySubprogram(unit, fn);
    const cover = (): void => {
      if (!job.coverage) return;
      addCoverage(unit, level, job.coverageLists);
      withMovableDebugRecords(unit, () => finishCoverage(unit));
    };
    trackUninitialized(unit, { level, isLibrary, addCoverage: cover });
    verify(unit);
    emit(unit, job.outputKind, job.output, level);
  });
}
