// npm run test:package. Installs the package as a user who is not root, in both ways, and uses it
// from a folder with spaces in its path. It needs the npm registry, and builds a libc of its own.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { chmodSync, cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';

const NOBODY = 65534;
const root = scratchFolder();
const home = join(root, 'my home');
const repository = join(home, 'cup-fuzz.git');
const isRoot = process.getuid!() === 0;
let npmSettings: Record<string, string>;

function run(cwd: string, command: string, args: string[], bin = '') {
  const env = {
    ...npmSettings,
    HOME: home,
    XDG_CACHE_HOME: '',
    PATH: `${bin}:${process.env.PATH}`,
  };
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_/i.test(name));
  const user = isRoot ? { uid: NOBODY, gid: NOBODY } : {};
  return execa(command, args, {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
    extendEnv: false,
    reject: false,
    all: true,
    ...user,
  });
}

async function succeed(...args: Parameters<typeof run>) {
  const { all, exitCode, stdout } = await run(...args);
  if (exitCode !== 0) throw new Error(all);
  return stdout;
}

beforeAll(async () => {
  const { stdout: registry } = await execa('npm', ['config', 'get', 'registry']);
  npmSettings = {
    npm_config_registry: registry,
    npm_config_audit: 'false',
    npm_config_fund: 'false',
  };
  // The working tree, committed or not, as a repository of its own.
  const { stdout } = await execa(
    'git',
    ['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
    { cwd: projectPath() },
  );
  for (const file of stdout.split('\0').filter((name) => name && existsSync(projectPath(name)))) {
    mkdirSync(dirname(join(repository, file)), { recursive: true });
    cpSync(projectPath(file), join(repository, file));
  }
  await execa('npm', ['pack', '--pack-destination', home], { cwd: projectPath() });
  chmodSync(root, 0o755);
  if (isRoot) await execa('chown', ['-R', `${NOBODY}:${NOBODY}`, home]);
  const commit =
    'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm test';
  await succeed(repository, 'sh', ['-c', commit]);
});

describe.each([
  ['npm pack, globally', 'packed', 'bin'],
  ['a git URL, in a project', 'cloned', 'node_modules/.bin'],
])('installed from %s', (_, name, binFolder) => {
  const prefix = join(home, `${name} tools`);
  const work = join(prefix, 'my work');
  const use = (command: string, ...args: string[]) =>
    run(work, command, args, join(prefix, binFolder));

  beforeAll(async () => {
    await succeed(home, 'mkdir', ['-p', work]);
    const install =
      name === 'packed'
        ? 'npm install --global --prefix . ../cup-fuzz-*.tgz'
        : `echo {} >package.json && npm install "git+file://${encodeURI(repository)}"`;
    await succeed(prefix, 'sh', ['-c', install]);
    for (const file of ['four-bugs.c', 'inventory.cpp'])
      cpSync(projectPath('examples', file), join(work, `my ${file}`));
  });

  test('cup-fuzz finds the bugs, and its own command replays them', async () => {
    const { stdout, all } = await use(
      'cup-fuzz',
      'my four-bugs.c',
      '--runs=30000',
      '--seed=1',
      '--json',
    );
    expect(all).toContain('Reproduce:');
    const { bugs } = JSON.parse(stdout);
    expect(bugs).toHaveLength(4);
    expect((await use('bash', '-c', bugs[0].command)).stdout).toContain(bugs[0].id);
    expect((await use('cup-fuzz', 'init')).stdout).toContain('my_four-bugs');
  });

  test('so it does in C++', async () => {
    const { all } = await use('cup-fuzz', 'my inventory.cpp', '--runs=30000', '--seed=1');
    expect(all).toMatch(/heap-use-after-free.*shop::Inventory::restock/);
  });

  test('cup-cc builds a program that reports its overflow', async () => {
    writeFileSync(join(work, 'my main.c'), 'int main(int n, char **args) { return args[0][-n]; }');
    expect((await use('cup-cc', 'my main.c', '-o', 'my main')).all).toBe('');
    expect((await use('./my main')).stderr).toContain('stack-buffer-overflow');
  });

  if (name === 'cloned') {
    test('the API loads by name, and has types', async () => {
      const program = `import { triage, type Bug } from 'cup-fuzz';
        const bugs: Bug[] = (await triage('cup-out/my four-bugs')).bugs;
        // @ts-expect-error A line is a number.
        bugs[0].location!.line satisfies string;
        console.log(bugs.length);`;
      writeFileSync(join(work, 'use.mts'), program);
      const types = ['--typeRoots', projectPath('node_modules/@types'), '--types', 'node'];
      await execa(
        projectPath('node_modules/.bin/tsc'),
        ['--strict', '--module', 'nodenext', ...types, 'use.mts'],
        { cwd: work },
      );
      expect((await use(process.execPath, 'use.mjs')).all).toBe('4');
    });
  }
});
