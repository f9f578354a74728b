import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { ensureSystemPackages, missingPackages } from '../../driver/setup/packages.js';
import { findLlvm, requireSupportedMachine } from '../../driver/setup/tools.js';
import { runWith, useScratch } from './scratch.js';

const scratch = useScratch();

describe('LLVM', () => {
  test('the clang that is found is version 19, with its own resource directory', async () => {
    const { clang, resourceDirectory } = findLlvm();
    expect((await execa(clang, ['-dumpversion'])).stdout).toMatch(/^19\./);
    expect((await execa(clang, ['-print-resource-dir'])).stdout).toBe(resourceDirectory);
  });

  test('CUP_LLVM_PREFIX needs no PATH', () => {
    const llvm = findLlvm();
    Object.assign(process.env, { PATH: '', CUP_LLVM_PREFIX: dirname(dirname(llvm.clang)) });
    expect(findLlvm()).toEqual(llvm);
  });

  test('without it, the error holds the install command', () => {
    Object.assign(process.env, { PATH: scratch(), CUP_LLVM_PREFIX: '' });
    expect(findLlvm).toThrow('apt-get install clang-19 llvm-19 lld-19 libclang-rt-19-dev');
  });

  test('a wrong CUP_LLVM_PREFIX is named, and nothing is installed for it', async () => {
    process.env.CUP_LLVM_PREFIX = scratch();
    await expect(ensureSystemPackages()).rejects.toThrow(`CUP_LLVM_PREFIX is ${scratch()}`);
  });
});

test.each([
  ['darwin', 'x64'],
  ['linux', 'arm64'],
])('%s on %s is refused', (platform, architecture) => {
  expect(() => requireSupportedMachine(platform, architecture)).toThrow(/needs x86-64 Linux/);
});

describe('system packages', () => {
  /** Asks for a package as the given user, on a PATH whose apt-get only records its calls. */
  async function request(user: number, aptStatus = 0) {
    mkdirSync(scratch('bin'));
    writeFileSync(scratch('calls'), '');
    const script = `#!/bin/sh\necho "$*" >>'${scratch('calls')}'\necho refused\nexit ${aptStatus}\n`;
    for (const name of ['apt-get', 'sudo']) {
      writeFileSync(scratch('bin', name), script, { mode: 0o755 });
    }
    symlinkSync('/usr/bin/env', scratch('bin/env'));
    process.env.PATH = scratch('bin');
    const { stdout } = await runWith(
      'packages',
      `process.getuid = () => ${user};
      await setup.ensureSystemPackages(['cmake']).catch((error) => console.log(error.message));`,
    );
    return { error: stdout, calls: readFileSync(scratch('calls'), 'utf8') };
  }

  test('those of the product are all here', () => {
    expect(missingPackages()).toEqual([]);
  });

  test('root installs what is missing', async () => {
    const { error, calls } = await request(0);
    expect(error).toBe('');
    expect(calls).toMatch(/ update\n.* install --yes --no-install-recommends cmake\n$/);
  });

  test('another user, who cannot be asked, gets the command and nothing runs', async () => {
    const { error, calls } = await request(1000);
    expect(error).toContain('sudo apt-get update && sudo apt-get install cmake');
    expect(calls).toBe('');
  });

  test("a failed install shows apt's words", async () => {
    expect((await request(0, 100)).error).toMatch(/could not install cmake:\nrefused/);
  });
});
