import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

const root = scratchFolder();

test('strings of any type and removed library features work, as with libstdc++', async () => {
  const flags = '-Wall -Wextra -pedantic -Werror -Wno-deprecated-declarations';
  const script = `cup-c++ ${flags} -std=c++98 -fsyntax-only main.cpp
    cup-c++ ${flags} -std=c++20 main.cpp; ./a.out`;
  const source = readFileSync(projectPath('tests/toolchain/libstdcxx.cpp'), 'utf8');
  expect(await runScript(root, script, { 'main.cpp': source })).toMatchObject({
    stdout: '3 2 1 4 1 1 1 2 7 1',
    stderr: '',
    exitCode: 0,
  });
});
