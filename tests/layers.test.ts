import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../driver/os/project.js';

test.each([
  [
    'driver/triage/new.ts',
    [
      "import '../os/files.js';",
      "import './suppression.js';",
      "export * from '../report/report.js';",
      "await import('../cli/output.js');",
      "export type Late = import('../store/state.js').State;",
      "import '../unknown/thing.js';",
    ],
    [3, 4, 5, 6],
  ],
  [
    'instrument/rewrite/new.ts',
    ["import '../llvm/api.js';", "import '../../driver/os/files.js';"],
    [2],
  ],
])(
  'the linter refuses the imports of %s that point up the layers',
  async (file, lines, refused) => {
    const { stdout } = await execa(
      'eslint',
      ['--stdin', '--stdin-filename', file, '--format=json'],
      {
        cwd: projectPath(),
        input: lines.join('\n'),
        preferLocal: true,
        reject: false,
      },
    );
    const messages = JSON.parse(stdout)[0].messages.filter(
      ({ ruleId }) => ruleId === 'project/layers',
    );
    expect(messages.map(({ line }) => line)).toEqual(refused);
  },
);
