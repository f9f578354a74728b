import { describe, expect, test } from '@jest/globals';
import { runWith, useScratch } from './scratch.js';

const DOCTOR = 'console.log(await setup.runDoctor());';

test('after setup, every check passes', async () => {
  const { stdout } = await runWith('../operations/setup', `await setup.runSetup(); ${DOCTOR}`);
  expect(stdout).toMatch(/^cup-fuzz is ready\.\n(ok .*\n){4}ok .*overflow was caught.*\ntrue$/);
});

describe('the doctor names the cure', () => {
  const scratch = useScratch();

  test('for an empty cache', async () => {
    const { stdout } = await runWith('../operations/setup', DOCTOR);
    expect(stdout).toMatch(/FAILED +libc .*cup-fuzz setup\nfalse$/);
  });

  test('for a missing compiler', async () => {
    Object.assign(process.env, { PATH: scratch(), CUP_LLVM_PREFIX: '' });
    const { stdout } = await runWith('../operations/setup', DOCTOR);
    expect(stdout).toMatch(/FAILED +packages .*apt-get install clang-19.*\nfalse$/s);
  });
});
