// The API's options are checked too, since its callers need not be TypeScript.
import { z } from 'zod';
import { UserError } from '../os/errors.js';
import { ALL_SCOPES, OPTIONS, mapOptions, optionsIn, type Scope } from '../target/options.js';
import { suppressionSchema } from './schema.js';

const words = z.array(z.string());
const callback = z.custom((value) => typeof value === 'function', 'Expected a function');

const fieldsOf = (...scopes: Scope[]): Record<string, z.ZodType> =>
  mapOptions(optionsIn(...scopes), ({ field, type }) => [field, type.schema.optional()]);

const target = {
  ...fieldsOf('build', 'target'),
  sources: words,
  flags: words,
  binary: z.string(),
  args: words,
  out: z.string(),
  suppress: z.array(suppressionSchema),
};

const SCHEMAS = {
  build: z.strictObject({
    ...fieldsOf('build'),
    sources: words.min(1),
    flags: words.optional(),
    output: z.string(),
  }),
  triage: z
    .strictObject({ ...target, minimize: OPTIONS.minimize.type.schema, recheck: z.boolean() })
    .partial(),
  fuzz: z
    .strictObject({
      ...target,
      ...fieldsOf(...ALL_SCOPES),
      signal: z.instanceof(AbortSignal),
      onBug: callback,
      onProgress: callback,
    })
    .partial(),
};

export function checkOptions(name: keyof typeof SCHEMAS, options: unknown): void {
  const { error } = SCHEMAS[name].safeParse(options);
  if (error) throw new UserError(`Bad options for ${name}:\n${z.prettifyError(error)}`);
}
