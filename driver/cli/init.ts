import { accessSync, existsSync, writeFileSync } from 'node:fs';
import { UserError } from '../os/errors.js';
import { attemptRead, attemptWrite } from '../os/files.js';
import { draftSettings } from '../settings/init.js';
import { SETTINGS_FILES } from '../settings/plans.js';
import type { Typed } from './options.js';
import { print } from './output.js';

export async function initCommand({ operands, compilerFlags = [] }: Typed): Promise<number> {
  const [file] = SETTINGS_FILES;
  const existing = SETTINGS_FILES.find((name) => existsSync(name));
  if (existing) throw new UserError(`${existing} already exists. Edit it, or remove it first.`);
  for (const path of operands) attemptRead(path, () => accessSync(path));
  const { text, names } = draftSettings(operands, compilerFlags);
  attemptWrite(file, () => writeFileSync(file, text, { flag: 'wx' }));
  print(
    names.length > 0
      ? `Wrote ${file}, with ${names.join(', ')}. Add any sources and flags that are missing, and run cup-fuzz.`
      : `Wrote ${file}. No harness was found, so add a target to it, and run cup-fuzz.`,
  );
  return 0;
}
