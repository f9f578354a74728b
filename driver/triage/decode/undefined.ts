// Clang's checks for undefined behaviour trap by `ud1 N(%eax), %eax`, where N names the check.
// runtime/log/undefined.c does the same for checks that call a handler.
import { z } from 'zod';
import { readConfig } from '../../os/config.js';
import { BUG_KINDS } from '../bugs/kinds.js';

const checkSchema = z.strictObject({ kind: z.enum(BUG_KINDS), detail: z.string().optional() });
type Check = z.output<typeof checkSchema>;

const TRAP = /^670fb9(?:00|40(..))/;

let checks: Record<string, Check> | undefined;

/** If `code` starts with the trap of a check, this returns that check. */
export function undefinedBehavior(code: Buffer): Check | undefined {
  const match = TRAP.exec(code.toString('hex'));
  if (!match) return undefined;
  checks ??= readConfig('undefined-behavior.yaml', z.record(z.string(), checkSchema));
  return checks[parseInt(match[1] ?? '0', 16)];
}
