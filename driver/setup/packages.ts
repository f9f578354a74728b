import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline/promises';
import { UserError } from '../os/errors.js';
import { withProgress } from '../os/progress.js';
import {
  LLVM_PACKAGES,
  findLlvm,
  findOnPath,
  installCommand,
  missingLlvmPackages,
} from './tools.js';

const llvmPackages = new Set(Object.values(LLVM_PACKAGES));

export const PRODUCT_PACKAGES: string[] = [...llvmPackages, 'linux-libc-dev'];

// Looking for a package's files is quicker than asking dpkg, and works on other distributions.
function isInstalled(name: string): boolean {
  if (llvmPackages.has(name)) return !missingLlvmPackages().includes(name);
  if (name === 'linux-libc-dev') return existsSync('/usr/include/linux/version.h');
  if (findOnPath(name === 'xz-utils' ? 'xz' : name).length > 0) return true;
  const query = spawnSync('dpkg-query', ['--show', '--showformat=${db:Status-Status}', name]);
  return String(query.stdout) === 'installed';
}

export function missingPackages(names: string[] = PRODUCT_PACKAGES): string[] {
  return names.filter((name) => !isInstalled(name));
}

async function userAgrees(question: string): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D close the prompt without an answer.
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  const answer = await Promise.race([terminal.question(question).catch(() => ''), closed]);
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

async function install(packages: string[], asRoot: boolean): Promise<void> {
  const { execa } = await import('execa');
  const [command, ...prefix] = [
    ...(asRoot ? [] : ['sudo']),
    ...['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-o', 'DPkg::Lock::Timeout=300'],
  ];
  const options = { all: true, reject: false, stdin: 'ignore' } as const;
  // The password prompt comes first, so that the progress line does not overwrite it.
  if (!asRoot) await execa('sudo', ['--validate'], { stdio: 'inherit', reject: false });
  await withProgress(`Installing ${packages.join(', ')}`, async () => {
    // One unreachable third-party repository fails the update, yet the install may well succeed.
    const update = await execa(command, [...prefix, 'update'], options);
    const flags = ['install', '--yes', '--no-install-recommends'];
    const result = await execa(command, [...prefix, ...flags, ...packages], options);
    if (!result.failed) return;
    throw new UserError(
      `apt-get could not install ${packages.join(', ')}:\n${update.failed ? `${update.all}\n` : ''}` +
        `${result.all}\nWhen that is mended, run:\n  ${installCommand(packages)}`,
    );
  });
}

/** Installs what is missing, but only as root or after a yes at a prompt. */
export async function ensureSystemPackages(names: string[] = PRODUCT_PACKAGES): Promise<void> {
  const missing = missingPackages(names);
  if (missing.length === 0) return;
  // Installing packages cannot complete an LLVM that the user chose, so this reports what it lacks.
  if (process.env.CUP_LLVM_PREFIX && missing.some((name) => llvmPackages.has(name))) findLlvm();
  const problem = `System packages are missing: ${missing.join(', ')}.`;
  if (findOnPath('apt-get').length === 0) {
    throw new UserError(
      `${problem} Install your distribution's equivalents. On Debian 12 the command is:\n` +
        `  ${installCommand(missing)}`,
    );
  }
  const asRoot = process.getuid?.() === 0;
  const allowed =
    asRoot ||
    (findOnPath('sudo').length > 0 &&
      (await userAgrees(`${problem} Install them with sudo apt-get? [y/N] `)));
  if (!allowed) throw new UserError(`${problem} Install them with:\n  ${installCommand(missing)}`);
  await install(missing, asRoot);
}
