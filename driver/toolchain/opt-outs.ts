// Finds the functions and globals of a source file that opt out of the checks. Clang records that
// only under -fsanitize=address, and for globals in a form that the LLVM-C API cannot read. So a
// file that may have opt-outs goes through the front end a second time, with that flag, as text.
import { existsSync, readFileSync } from 'node:fs';
import { cachePath } from '../os/project.js';
import { BuildError, FRONT_END_FLAGS } from './clang.js';
import { runUserClang } from './user-tools.js';

const MENTION = /no_sanitize|no_address_safety_analysis|disable_sanitizer_instrumentation/;
const NAME = String.raw`@("[^"]*"|[-\w$.]+)`;

/** These make clang list the headers that it reads in the file `list`. */
export function headerListFlags(list: string, flags: string[]): string[] {
  // The flag that adds system headers to the list would add them to -MMD's rule too.
  const withSystem = !flags.some((flag) => /^(-Wp,)?-MMD/.test(flag));
  return ['-header-include-file', list, ...(withSystem ? ['-sys-header-deps'] : [])].flatMap(
    (flag) => ['-Xclang', flag],
  );
}

export function mentionsOptOuts(source: string, headerList: string, flags: string[]): boolean {
  const headers = existsSync(headerList) ? readFileSync(headerList, 'utf8').split('\n') : [];
  const ownFiles = [...new Set([source, ...headers])].filter(
    (path) => !path.startsWith(cachePath()) && existsSync(path),
  );
  return (
    flags.some((flag) => MENTION.test(flag) || flag.startsWith('-fsanitize-ignorelist=')) ||
    ownFiles.some((path) => MENTION.test(readFileSync(path, 'latin1')))
  );
}

function unquote(name: string): string {
  if (!name.startsWith('"')) return name;
  const bytes = name
    .slice(1, -1)
    .replace(/\\([\dA-F]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

/** Returns the names of the definitions that AddressSanitizer would leave alone. */
export function readOptOuts(ir: string): string[] {
  const groups = (pattern: string): string[][] =>
    [...ir.matchAll(new RegExp(pattern, 'gm'))].map((match) => match.slice(1));
  const checked = new Set(groups(String.raw`^attributes (#\d+) = .* sanitize_address `).flat());
  const functions = groups(String.raw`^define [^@\n]*${NAME}\(.*\)[^#\n]* (#\d+)`)
    .filter(([, attributes]) => !checked.has(attributes))
    .map(([name]) => name);
  const globals = groups(String.raw`^${NAME} = (?!external ).*, no_sanitize_address\b[^"\n]*$`);
  return [...functions, ...globals.flat()].map(unquote);
}

/** `flags` end with the source file. The first compilation has already shown its diagnostics. */
export async function findOptOuts(flags: string[], scratch: string): Promise<string[]> {
  // Dependencies may differ with the flag, and must not replace those of the real compilation.
  const ownRule = ['-Xclang', '-dependency-file', '-Xclang', `${scratch}/rule`];
  const writesRule = flags.some((flag) => /^(-Wp,)?-MM?D/.test(flag));
  try {
    const ir = await runUserClang(
      [
        ...flags,
        ...FRONT_END_FLAGS,
        ...(writesRule ? ownRule : []),
        ...['-Xclang', '-fsanitize=address', '-S', '-g0', '-w', '-o', '-'],
      ],
      `${flags.at(-1)} does not compile with -fsanitize=address, so its no_sanitize attributes and ignore lists have no effect.`,
      { capture: true, onDiagnostics: () => undefined },
    );
    return readOptOuts(ir.toString('latin1'));
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    process.stderr.write(`cup-cc: warning: ${error.message}\n`);
    return [];
  }
}
