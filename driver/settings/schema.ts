// cup-fuzz.yaml. config/settings.schema.json is made from this, by `npm run schema`.
import { z } from 'zod';
import { mapOptions, optionsIn, type Scope } from '../target/options.js';
import { wordsSetting } from '../target/value-types.js';

export const SETTINGS_VERSION = 1;
const TARGET_NAME = /^\w[\w.+-]*$/;

const text = z.string('Give text');

const words = (about: string): z.ZodOptional<typeof wordsSetting> =>
  wordsSetting.describe(about).optional();

/** These options may stand at the top level, and in each target. */
export const TARGET_SCOPES: Scope[] = ['build', 'target', 'loop'];

function keysOf(...scopes: Scope[]): object {
  return mapOptions(optionsIn(...scopes), ({ key, type, about }) => [
    key,
    type.setting.describe(about[0].toUpperCase() + about.slice(1)).optional(),
  ]);
}

const forEachTarget = {
  flags: words('Compiler flags'),
  args: words("The target's own arguments. @@ stands for the input's file"),
  ...keysOf(...TARGET_SCOPES),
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
      out: text.describe('The folder that holds a campaign folder for each target').optional(),
      suppress: z
        .array(suppressionSchema, 'Give a list, with a dash before each entry')
        .describe('Known bugs. All keys of an entry must match, and * stands for any text')
        .nullish(),
      ...keysOf('run'),
      ...forEachTarget,
    },
    'Give keys such as targets: and time:',
  )
  .meta({ title: 'cup-fuzz.yaml' });

export type RawSettings = z.output<typeof settingsSchema>;
export type RawTarget = z.output<typeof targetSchema>;

export const toJsonSchema = (): object => z.toJSONSchema(settingsSchema, { target: 'draft-7' });
