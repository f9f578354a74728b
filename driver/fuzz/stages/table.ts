// The loop's stages. When several are due, those with a rate go first, and then the earliest row.
import { createAllocationStage } from './allocation-failure.js';
import { createChecksumSurveyStage } from './checksum-survey.js';
import { createDistanceStage } from './distance.js';
import { createInputToStateStage } from './input-to-state.js';
import { createMutationStage } from './mutation.js';
import type { StageRow } from './stage.js';

export const STAGES: readonly StageRow[] = [
  // The survey passes most of its turns on.
  { create: createChecksumSurveyStage, rate: { usual: 1, stalled: 1 } },
  { create: createAllocationStage, rate: { usual: 1, stalled: 1 } },
  { create: createDistanceStage, rate: { usual: 1 / 24, stalled: 1 / 4 } },
  {
    create: createInputToStateStage,
    share: { least: 1 / 12, most: 1 / 2 },
    overhead: { turn: 300_000, exec: 1000 },
  },
  { create: createMutationStage, share: 'rest' },
];
