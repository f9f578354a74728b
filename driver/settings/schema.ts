// cup-fuzz.yaml. config/settings.schema.json is made from this, by `npm run schema`.
import { z } from 'zod';
import { MAX_INPUT_BYTES, DURATION, MAX_JOBS, MAX_MEMORY_MB } from '../target/values.js';

export const SETTINGS_VERSION = 1;
const TARGET_NAME = /^\w[\w.+-]*$/;

type Word = string | number;
const word = z.union([z.string(), z.number()], 'Give text');
const words = (about: string): z.ZodOptional<z.ZodType<Word | Word[]>> =>
  z
    .union([word, z.array(word)], 'Give one value, or a list of them')
    .describe(about)
    .optional();

const TIME_ERROR = 'Give a time above zero, such as 90, 500ms, 15m or 8h';
const time = z.union(
  [
    z.number().positive(TIME_ERROR),
    z.string().regex(DURATION, TIME_ERROR).regex(/[1-9]/, TIME_ERROR),
  ],
  TIME_ERROR,
);

function whole(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodInt {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} up` : `${least} to ${most}`;
  const error = `Give a whole number from ${range}`;
  return z.int(error).min(least, error).max(most, error);
}

const truth = z.boolean('Give true or false');
const text = z.string('Give text');

const forEachTarget = {
  flags: words('Compiler flags'),
  args: words("The target's own arguments. @@ stands for the input's file"),
  seeds: words('Folders or files of inputs to start from'),
  dictionary: words("Dictionaries, in libFuzzer's or AFL++'s format"),
  timeout: time.describe('The limit for one input').optional(),
  'memory-limit': whole(0, MAX_MEMORY_MB).describe('In megabytes; 0 for none').optional(),
  'max-len': whole(1, MAX_INPUT_BYTES).describe('The longest input, in bytes').optional(),
  'detect-leaks': truth.describe("Report a harness's memory leaks").optional(),
  'bounds-guidance': truth.describe("Keep inputs that come closer to an object's edge").optional(),
  ubsan: truth.describe('Also check for undefined behaviour').optional(),
  pty: truth.describe('Type the input into a terminal').optional(),
};

export const targetSchema = z.strictObject(
  {
    sources: words('C and C++ files, objects and archives'),
    binary: text.describe('In place of sources: a build by cup-cc -fsanitize=fuzzer').optional(),
    ...forEachTarget,
  },
  'Give keys such as sources: and flags:, each on an indented line',
);

export const suppressionSchema = z.strictObject(
  {
    id: text.describe("A bug's id, or a group's").optional(),
    kind: text.describe('Such as memory-leak').optional(),
    function: text.describe("The function of the bug's location").optional(),
    file: text.describe("The end of the path of the bug's location").optional(),
    reason: text.describe('Shown in reports').optional(),
  },
  'Give keys such as id: or function:',
);

export const settingsSchema = z
  .strictObject(
    {
      version: z
        .literal(
          SETTINGS_VERSION,
          `This cup-fuzz reads version ${SETTINGS_VERSION}. Upgrade cup-fuzz`,
        )
        .optional(),
      targets: z
        .record(
          z.string().regex(TARGET_NAME),
          targetSchema,
          "Give each target's name as a key, with its settings below it",
        )
        .describe('By name')
        .nullish(),
      time: time.describe('Stop after this much fuzzing, over all targets').optional(),
      runs: whole(0).describe('Stop each target after this many executions').optional(),
      jobs: whole(0, MAX_JOBS).describe('How many loops run side by side').optional(),
      seed: whole(0).describe('The seed of the mutations').optional(),
      out: text.describe('The folder that holds a campaign folder for each target').optional(),
      'stop-on-crash': truth.describe('Stop at the first bug').optional(),
      minimize: truth.describe("Minimise each bug's input").optional(),
      suppress: z
        .array(suppressionSchema, 'Give a list, with a dash before each entry')
        .describe('Known bugs. All keys of an entry must match, and * stands for any text')
        .nullish(),
      ...forEachTarget,
    },
    'Give keys such as targets: and time:',
  )
  .meta({ title: 'cup-fuzz.yaml' });

export type RawSettings = z.output<typeof settingsSchema>;
export type RawTarget = z.output<typeof targetSchema>;

export const toJsonSchema = (): object => z.toJSONSchema(settingsSchema, { target: 'draft-7' });
