// Overflows that no new edge and no comparison leads to.
import { expect, test } from '@jest/globals';
import { readdirSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { useWorkspace } from '../cli/command.js';

const { fuzz } = useWorkspace();
const FOLDER = projectPath('bench/harnesses/overflows');
const RUNS = 1_000_000;

test.each(readdirSync(FOLDER))('%s is found with bounds guidance, and only so', async (name) => {
  const guided = await fuzz(`${FOLDER}/${name}`, RUNS, '--stop-on-crash');
  expect(guided.bugs).toMatchObject([{ kind: expect.stringMatching(/-buffer-overflow$/) }]);
  const unguided = await fuzz(`${guided.out}/build/target`, RUNS, '--no-bounds-guidance');
  expect(unguided).toMatchObject({ execs: RUNS, bugs: [] });
});
