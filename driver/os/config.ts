import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { z } from 'zod';
import { UserError } from './errors.js';
import { projectPath } from './project.js';

/** Reads and checks one of the data files in `config/`. */
export function readConfig<T>(name: string, schema: z.ZodType<T>): T {
  const path = projectPath('config', name);
  const result = schema.safeParse(parse(readFileSync(path, 'utf8')));
  if (!result.success) throw new UserError(`${path} is invalid:\n${z.prettifyError(result.error)}`);
  return result.data;
}
